from dataclasses import replace

from immutabledict import immutabledict
from plants import BARE, EXAMPLE1

from formulation import solve


def test_a_plan_with_its_regions_and_a_users_text():
    result = solve(EXAMPLE1, solver="closed-form")
    html = replace(result, decisions=immutabledict({"<b>": 1.0}), warnings=("<i>",))._repr_html_()
    for text in ("Optimal plan in region 1", "18,320.6", "17,605.6", "&lt;b&gt;", "&lt;i&gt;"):
        assert text in html


def test_why_there_is_no_plan():
    assert "No finite optimum" in solve(BARE.replace(S=1), solver="closed-form")._repr_html_()


def test_parameters():
    assert "<td>setup_cost</td> <td>500</td>" in " ".join(EXAMPLE1._repr_html_().split())
