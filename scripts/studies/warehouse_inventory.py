"""How many readers does a warehouse need for its pallets, and do their reports arrive?"""

import argparse
from pathlib import Path

import ambient_net as an

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="finish in a few seconds, with four pallets and no walls")
quick = parser.parse_args().quick

warehouse = an.load(Path(__file__).parents[2] / "scenarios" / "warehouse_inventory.toml")
if quick:
    table = warehouse.document["plan"]
    fewer = {"plan.targets": table["targets"][::10], "plan.candidates": table["candidates"][:2]}
    warehouse = warehouse.replace(fewer | {"channel.model": "free-space", "simulation.duration": "20 s"})
plan = an.plan(warehouse, proof=True)

print("Pallets within reach, by the number of readers added")
print(plan.siting.to_string(index=False))
print("\nTags on each reader")
print(plan.tags.groupby("source").reliability.agg(tags="size", worst="min").to_string())
print("\nThe plan beside two naive ones, with the same readers")
print(plan.proof.to_string(index=False))
for asset in plan.unserved.itertuples():
    print(f"{asset.asset}: {asset.cause}. {asset.cure}")
