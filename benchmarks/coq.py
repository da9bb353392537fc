"""Export certificates to Coq and compile them: `python benchmarks/coq.py [FILE_OR_FOLDER ...]`.

By default it takes all of `certificates/`. The seconds are CPU time, and the ratio is to the time
that the smallest possible export takes in the same run, which is that of the shared lemmas.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pepkit as pk

CERTIFICATES = Path(__file__).parents[1] / "certificates"
NO_CERTIFICATES = "manifest.json", "symbolic.json"


def compiled(text: str) -> float:
    """The seconds that coqc takes. It must accept the file."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Rate.v").write_text(text)
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        subprocess.run(["coqc", "Rate.v"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before


def main() -> None:
    given = [Path(word) for word in sys.argv[1:]] or [CERTIFICATES]
    paths = [path for own in given for path in (sorted(own.rglob("*.json")) or [own])]
    least = compiled(pk.verify("picard", 1).certificate.to_coq())
    print("| certificate | kB | export, seconds | coqc, seconds | ratio |\n|---|---|---|---|---|")
    times = []
    for path in (path for path in paths if path.name not in NO_CERTIFICATES):
        certificate, name = pk.check(path), f"{path.parent.name}/{path.stem}"
        start = time.process_time()
        try:
            text = certificate.to_coq()
        except pk.InputError as error:
            print(f"| {name} | refused: {error} | | | |", flush=True)
            continue
        written = time.process_time() - start
        times.append(seconds := compiled(text))
        cells = f"{len(text) // 1000} | {written:.1f} | {seconds:.1f} | {seconds / least:.1f}"
        print(f"| {name} | {cells} |", flush=True)
    print(f"\n{len(times)} files compiled, the slowest in {max(times, default=0):.1f} s.")


if __name__ == "__main__":
    main()
