"""The bytes that the dashboard transfers to open a job of many paid evaluations. Needs `chromium` on PATH."""

import argparse
import tempfile

from tests.dashboard.browsing import Tab, headless_chromium
from tests.dashboard.weighing import weigh
from tests.stack import Server


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=100_000)
    evaluations = parser.parse_args().evaluations
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, lease_seconds=30) as server,
        headless_chromium() as browser,
    ):
        sizes = weigh(Tab(browser.new_page()), server, evaluations)
    sizes["all"] = {way: sizes["data"][way] + sizes["static"][way] for way in ("wire", "decoded")}
    for kind, size in sizes.items():
        print(f"{kind:>6}: {size['wire']:>9,} bytes on the wire, {size['decoded']:>9,} decoded")


if __name__ == "__main__":
    main()
