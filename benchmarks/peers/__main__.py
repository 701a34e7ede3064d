"""Run one peer as a whole command, from a table of plants to a table with their profits."""

from pathlib import Path

import click
import pandas as pd

from benchmarks.peers.by_region import casadi_loop, scipy_loop
from benchmarks.peers.integrated import ode_loop
from benchmarks.peers.retailer import retailer_loop

PEERS = {"casadi": casadi_loop, "scipy": scipy_loop, "ode": ode_loop, "retailer": retailer_loop}


@click.command(help=__doc__)
@click.argument("peer", type=click.Choice(list(PEERS)))
@click.argument("table", type=click.Path(exists=True, path_type=Path))
@click.argument("out", type=click.Path(path_type=Path))
def main(peer, table, out):
    plants = pd.read_csv(table)
    plants.assign(profit=PEERS[peer](plants.to_dict("records"))).to_csv(out, index=False)


main()
