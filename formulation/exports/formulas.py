"""Prints Pyomo expressions as LaTeX, by way of SymPy.

Nothing is evaluated or reordered, so that a formula reads as it was written in the model.
"""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import pyomo.environ as pyo
import sympy
from pyomo.core import expr as nodes
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunction
from sympy.printing.latex import LatexPrinter

from formulation.calculus.algebra import varies
from formulation.cases.disjunctions import is_anonymous
from formulation.components.strict import label, peek
from formulation.components.trees import is_decided
from formulation.decay import Decay, Expr
from formulation.exports.choices import Alternative, Cases, Either, Extreme, Logic, logic, piecewise
from formulation.exports.notation import Notation
from formulation.exports.stocks import Area, has_symbol, is_closed
from formulation.files.tex import printed_width, text
from formulation.stocks import Cycle, Stock
from formulation.stocks.parts import Instant, Integral, Level, Peak

_FUNCTIONS = {"abs": "Abs", "ceil": "ceiling"}  # SymPy's names, where they differ from Pyomo's
_LONGEST_NUMERATOR = 40  # characters, which fit in the column for formulas
_LARGEST_INTEGER = 1e15  # a float has 15 sure digits, so a larger one is printed with an exponent


class Formulas(nodes.StreamBasedExpressionVisitor):  # type: ignore[misc]
    """Converts a Pyomo expression to SymPy, when `walk_expression` is called with it.

    A named expression becomes its symbol, and F1 and F2 stay function calls. Pyomo's own converter
    would write both out in full.

    `numbers` has values to put in place of some parameters, by name. What that makes zero is left
    out, as is any expression or stock that is zero by its formula.
    """

    def __init__(self, notation: Notation, numbers: Mapping[str, float] | None = None) -> None:
        super().__init__()
        self._notation, self._numbers = notation, numbers
        self.aliases: dict[
            int, tuple[Any, Any]
        ] = {}  # a node and what is printed for it, by its id
        self._zeros: dict[int, bool] = {}  # by the id of a component
        self.leaves: dict[str, Any] = {}  # the variables and parameters met, by name
        self._whole: Expr = None  # the expression that is being converted
        self._disjuncts = 0  # how many disjuncts it stands in

    def component(self, part: Any) -> Any:
        """Return the formula of an expression, objective, constraint or disjunction."""
        if part.ctype is not Disjunction:
            own = self.aliases.pop(id(part.expr), None)  # a definition is not its own symbol
            formula = self.walk_expression(part.expr)
            self.aliases.update({id(part.expr): own} if own else {})
            return formula
        return Either(bool(part.xor), *map(self._alternative, part.disjuncts))

    def is_zero(self, part: Any) -> bool:
        """Return whether an expression or a stock is zero in every plan, and so is left out."""
        if self._numbers is None:
            return False
        if id(part) not in self._zeros:
            self._zeros[id(part)] = False  # a stock may be in its own rate
            formulas = [part.expr] if part.is_expression_type() else []
            if not formulas and not part._equation.has_no_span:
                formulas = [part._equation.boundary, part._equation.rate]
            self._zeros[id(part)] = all(self._inner().walk_expression(x) == 0 for x in formulas)
        return self._zeros[id(part)]

    def _inner(self) -> "Formulas":
        """Return a walker that shares all with this one, which cannot be used within its walk."""
        inner = Formulas(self._notation, self._numbers)
        inner.leaves, inner.aliases, inner._zeros = self.leaves, self.aliases, self._zeros
        return inner

    def _alternative(self, disjunct: Any) -> Any:
        """Return a disjunct. It states its indicator if it has a name, or a formula uses that."""
        kinds = (pyo.Constraint, pyo.LogicalConstraint, Disjunction)
        self._disjuncts += 1
        rows = list(map(self.component, disjunct.component_data_objects(kinds, active=True)))
        self._disjuncts -= 1
        indicator = disjunct.binary_indicator_var
        is_used = indicator.fixed or indicator.name in self.leaves
        if is_used or not rows or not is_anonymous(disjunct):
            rows.insert(0, _Chain(self.walk_expression(indicator), sympy.Symbol("="), sympy.S.One))
        return Alternative(*rows)

    def initializeWalker(self, expression: Expr) -> tuple[bool, Any]:
        self._whole = expression
        return self.beforeChild(None, expression, 0)

    def beforeChild(self, parent: Expr, node: Expr, index: int) -> tuple[bool, Any]:
        if node is None:  # the open side of a range
            return False, sympy.oo if index else -sympy.oo
        if id(node) in self.aliases:
            return False, self.aliases[id(node)][1]
        if isinstance(node, Real) or not (node.is_expression_type() or node.is_component_type()):
            return False, _number(pyo.value(node))
        if not node.is_component_type():
            return True, None
        if isinstance(node.parent_component(), Stock):
            level = sympy.Symbol(f"{self._notation.symbol(node)}(t)")
            return False, sympy.S.Zero if self.is_zero(node) else level
        if isinstance(node.parent_block(), Cycle):
            return False, self._of_cycle(node)
        if node.is_expression_type() and self.is_zero(node):
            return False, sympy.S.Zero
        if label(node) in (self._numbers or ()) and node.is_fixed():
            return False, _number(peek(node))
        if hasattr(node, "get_associated_binary"):  # a disjunct's indicator has one symbol for both
            binary = node.get_associated_binary()
            node = node if binary is None else binary
        if not node.is_expression_type():
            self.leaves.setdefault(node.name, node)
        return False, sympy.Symbol(self._notation.symbol(node))

    def enterNode(self, node: Expr) -> tuple[Any, list[Any]]:
        return node.arguments if isinstance(node, Decay) else node.args, []

    def exitNode(self, node: Expr, operands: list[Any]) -> Any:
        match node:
            case Decay():
                rate, x = operands
                if rate == 0 or x == 0:
                    return x if node.order == 1 or x == 0 else _Fraction(_squared(x), 2)
                return _Call(sympy.Symbol(f"F_{{{node.order}}}"), rate, x)
            case nodes.SumExpression():
                return _sum(operands)
            case nodes.NegationExpression():
                return _product([sympy.S.NegativeOne, *operands])
            case nodes.ProductExpression():
                return _product(operands)
            case nodes.DivisionExpression():
                return operands[0] if operands[0] == 0 or operands[1] == 1 else _Fraction(*operands)
            case nodes.PowExpression():
                return sympy.Pow(*operands, evaluate=False)
            case nodes.Expr_ifExpression():
                condition, *values = operands
                if values[0] == values[1]:
                    return values[0]
                if extreme := _extreme(condition, *values):
                    return extreme
                if not isinstance(condition, _Chain | Logic):  # a number is true unless it is zero
                    condition = _Chain(condition, sympy.Symbol(r"\neq"), sympy.S.Zero)
                return piecewise(condition, *values)
            case MaxExpression() | MinExpression() if len(set(operands)) == 1:
                return operands[0]
            case MaxExpression() | MinExpression():
                return Extreme(sympy.Symbol(f"\\{node.getname()}"), *operands)
            case nodes.EqualityExpression():
                return _Chain(operands[0], sympy.Symbol("="), operands[1])
            case nodes.InequalityExpression() if self._reads_backward(node):
                return _Chain(
                    operands[1], sympy.Symbol(">" if node.strict else r"\geq"), operands[0]
                )
            case nodes.InequalityExpression() | nodes.RangedExpression():
                strict = node.strict if len(operands) == 3 else (node.strict,)
                signs = (sympy.Symbol("<" if each else r"\leq") for each in strict)
                links = zip(signs, operands[1:], strict=True)
                return _Chain(operands[0], *(part for link in links for part in link))
        if (statement := logic(node, operands)) is not None:
            return statement
        name = _FUNCTIONS.get(node.getname(), node.getname())
        if isinstance(node, nodes.UnaryFunctionExpression) and hasattr(sympy, name):
            return getattr(sympy, name)(*operands, evaluate=operands == [0])
        return _Call(sympy.Symbol(rf"\text{{{text(name)}}}"), *operands)

    def _of_cycle(self, part: Any) -> Any:
        """Return the time, a rate, or a quantity as it was asked for."""
        written, c = self._inner().walk_expression, part.parent_block()
        if isinstance(part, Integral):
            start, end = part.limits
            end = c.horizon if end is None else end
            limits = (
                written(0 if start is None else start),
                sympy.oo if end is None else written(end),
            )
            integrand = written(part.integrand)
            return (
                sympy.S.Zero
                if integrand == 0 or limits[0] == limits[1]
                else Area(integrand, *limits)
            )
        if isinstance(part, Level) and part._equation.has_no_span:
            return written(part._equation.boundary)
        if isinstance(part, Level) and self.is_zero(part._equation.stock):
            return sympy.S.Zero
        if isinstance(part, Level):
            stock = sympy.Symbol(self._notation.symbol(part._equation.stock))
            return _Call(stock, written(part.time))
        if isinstance(part, Peak):
            return Extreme(sympy.Symbol(r"\max_{t}"), written(part.level))
        if isinstance(part, Instant) and varies(part.formula) and not is_closed(part):
            return _Call(
                sympy.Symbol(latex(written(part.formula)).removesuffix("(t)")), written(part.time)
            )
        if part is c.t or (has_symbol(part) and not self.is_zero(part)):
            return sympy.Symbol(self.symbol(part))
        return written(part.expr)

    def symbol(self, part: Any) -> str:
        """Return a component's symbol. That of a rate shows whether it changes with time."""
        is_rate = isinstance(part.parent_block(), Cycle) and part.is_expression_type()
        return self._notation.symbol(part) + "(t)" * (is_rate and varies(part))

    def _reads_backward(self, node: Expr) -> bool:
        """Return whether this is a condition such as q >= 800, which Pyomo keeps as 800 <= q."""
        is_condition = self._disjuncts or node is not self._whole
        return bool(is_condition) and is_decided(node.arg(1)) and not is_decided(node.arg(0))


def latex(formula: Any, renamed: Mapping[str, str] | None = None) -> str:
    """Return the LaTeX of a SymPy expression that `Formulas` has made, with some other symbols."""
    return _Printer({"order": "none", "ln_notation": True, "symbol_names": renamed or {}}).doprint(
        formula
    )


def number(value: float, digits: int = 6) -> str:
    """Return a number as LaTeX, to so many significant digits."""
    return latex(_number(float(f"{value:.{digits}g}")))


def call(name: str, *arguments: Any) -> Any:
    """Return a function of this name, such as a stock, at these arguments."""
    return _Call(sympy.Symbol(name), *arguments)


class _Fraction(sympy.Function):  # type: ignore[misc]
    """A quotient that is printed as it was written. SymPy would turn it into a product."""

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        above, below = map(printer._print, self.args)
        fraction = rf"\frac{{{above}}}{{{below}}}"
        if printed_width(above) > _LONGEST_NUMERATOR:  # a line cannot break within a fraction
            fraction = rf"\frac{{1}}{{{below}}} \bigl[{above}\bigr]"
        return rf"\left({fraction}\right)^{{{exp}}}" if exp else fraction


class _Chain(sympy.Function):  # type: ignore[misc]
    """A relation such as a <= b <= c, whose arguments are quantities and signs in turn."""

    def _latex(self, printer: LatexPrinter) -> str:
        return " ".join(map(printer._print, self.args))


class _Call(sympy.Function):  # type: ignore[misc]
    """A call of a function that SymPy does not have. The first argument is its name."""

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        name, *arguments = map(printer._print, self.args)
        call = f"{name}({', '.join(arguments)})"
        return f"{call}^{{{exp}}}" if exp else call


class _Printer(LatexPrinter):  # type: ignore[misc]
    """A LaTeX printer that keeps terms and factors in the order in which they were written."""

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        return self._settings["symbol_names"].get(symbol.name, symbol.name)  # it is LaTeX already

    def _print_Float(self, value: Any) -> str:
        digits, _, exponent = f"{float(value):.15g}".partition("e")
        return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits

    def _print_Add(self, total: Any, order: None = None) -> str:
        first, *others = map(self._operand, total.args)
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in others)

    def _print_Mul(self, product: Any) -> str:
        negated = product.args[0] == -1
        factors = product.args[negated:]
        first, *others = (self._bracketed(f) if f.is_Add else self._operand(f) for f in factors)
        joined = (rf" \cdot {each}" if each[0].isdigit() else rf" \, {each}" for each in others)
        return "-" * negated + first + "".join(joined)

    def _print_Pow(self, power: Any) -> str:
        base, exponent = power.args
        if exponent == sympy.S.Half:
            return rf"\sqrt{{{self._print(base)}}}"
        bare = base.is_Symbol or (base.is_Integer and base >= 0)
        printed = self._print(base) if bare else self._bracketed(base)
        return f"{printed}^{{{self._print(exponent)}}}"

    def _operand(self, formula: Any) -> str:
        """Return a term or a factor. Without brackets, cases would run on into what follows."""
        return self._bracketed(formula) if isinstance(formula, Cases) else self._print(formula)

    def _bracketed(self, formula: Any) -> str:
        """Return the formula in brackets. Tall ones cannot break, so they are used only at need."""
        printed = self._print(formula)
        if isinstance(formula, Cases):
            return rf"\left.{printed}\right\}}"
        if r"\begin" in printed:
            return rf"\Bigl({printed}\Bigr)"
        return rf"\left({printed}\right)" if r"\frac" in printed else f"({printed})"


def _number(value: float) -> Any:
    return (
        sympy.Integer(int(value))
        if abs(value) < _LARGEST_INTEGER and value == int(value)
        else sympy.Float(value)
    )


def _sum(operands: list[Any]) -> Any:
    """Return the sum without its zeros, and without a term that another cancels."""
    terms: list[Any] = []
    for term in (term for term in _flat(sympy.Add, operands) if term != 0):
        if (opposite := _product([sympy.S.NegativeOne, term])) in terms:
            terms.remove(opposite)
        else:
            terms.append(term)
    return sympy.Add(*terms, evaluate=False)


def _squared(x: Any) -> Any:
    return sympy.Pow(x, 2, evaluate=False)


def _extreme(condition: Any, then: Any, otherwise: Any) -> Any:
    """Return a choice between the two sides of its own condition as a minimum or a maximum."""
    if not isinstance(condition, _Chain) or {then, otherwise} != set(condition.args[::2]):
        return None
    first, sign, *_ = condition.args
    if sign.name == "=":
        return None
    is_least = (sign.name in ("<", r"\leq")) == (first == then)
    return Extreme(sympy.Symbol(r"\min" if is_least else r"\max"), then, otherwise)


def _product(operands: list[Any]) -> Any:
    """Return the product with its numbers gathered in front, so that a sum can show its sign."""
    factors = list(_flat(sympy.Mul, operands))
    coefficient = sympy.Mul(*(factor for factor in factors if factor.is_Number))
    others = [factor for factor in factors if not factor.is_Number and coefficient != 0]
    return sympy.Mul(*[coefficient] * (coefficient != 1), *others, evaluate=False)


def _flat(kind: type, operands: list[Any]) -> Iterator[Any]:
    """Yield the operands, with any nested sum or product of this `kind` replaced by its parts."""
    for operand in operands:
        yield from operand.args if operand.func is kind else [operand]
