"""The licences of what the archive holds, from the packages that it was built with."""

import json
import sys
from pathlib import Path

# These are compiled into the programs, and have no library of their own there.
IN_HEADERS = {"cli11", "cpp-httplib", "eigen", "libboost-headers", "nlohmann_json", "tomlplusplus",
              "utfcpp", "xbyak"}


def notices(prefix: Path, libraries: list[Path], vega: Path) -> str:
    names = {str(library.relative_to(prefix.resolve())) for library in libraries}
    parts = ["neuromod's programs contain or load the software below, unchanged.\n"
             "conda-forge has the recipe and the source of each package under the same name.\n"]
    for record in sorted((prefix / "conda-meta").glob("*.json")):
        package = json.loads(record.read_text(encoding="utf-8"))
        if package["name"] not in IN_HEADERS and names.isdisjoint(package["files"]):
            continue
        unpacked = Path(package.get("extracted_package_dir") or package["link"]["source"])
        if not unpacked.is_dir():
            sys.exit(f"the licence of {package['name']} was in {unpacked}, which is gone; "
                     "remove build/portable/conda and try again")
        texts = sorted(path for path in (unpacked / "info" / "licenses").rglob("*")
                       if path.is_file())
        texts += [prefix / name for name in package["files"] if name.startswith("share/licenses/")]
        parts.append(f"{'=' * 79}\n{package['name']} {package['version']}: {package['license']}\n")
        parts += [path.read_text(encoding="utf-8", errors="replace") for path in texts]
    parts.append(f"{'=' * 79}\nVega and D3, in reports\n\n{vega.read_text(encoding='utf-8')}")
    return "\n".join(parts)
