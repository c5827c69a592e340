import os
import pickle
import shutil
import subprocess
import sys

from bkt_md.numerics import compiled
from bkt_md.transport import lawgd

CALLER = """
from bkt_md.callee import scaled
from bkt_md.numerics.compiled import kernel

@kernel
def total(x):
    return scaled(x) + 1
"""
CALLEE = """
from bkt_md.numerics.compiled import kernel
from bkt_md.constants import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""
RUN = """
import sys
from bkt_md.caller import total
assert "numba" not in sys.modules
print(total(10), "compiled" if total._from_python.stats.cache_misses else "loaded")
"""


def test_an_edit_of_anything_that_a_kernel_uses_compiles_it_again(tmp_path):
    package = tmp_path / "bkt_md"
    (package / "numerics").mkdir(parents=True)
    shutil.copy(compiled.__file__, package / "numerics")

    def after_writing(**sources):
        for name, source in sources.items():
            (package / f"{name}.py").write_text(source)
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-B", "-c", RUN]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    first = after_writing(__init__="", caller=CALLER, callee=CALLEE, constants="FACTOR = 2")
    assert first == "21 compiled"
    assert after_writing(constants="FACTOR, UNUSED = 2, 5") == "21 loaded"
    assert after_writing(constants="FACTOR = 3") == "31 compiled"
    assert after_writing(callee=CALLEE.replace("*", "+")) == "14 compiled"


def test_a_kernel_is_sent_to_workers_by_name():
    assert pickle.loads(pickle.dumps(lawgd._capped)) is lawgd._capped


def test_a_kernel_runs_although_its_cache_cannot_be_saved(tmp_path):
    (tmp_path / "job.py").write_text(
        "import resource\n"
        "from bkt_md.numerics.compiled import kernel\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))\n"
        "@kernel\n"
        "def double(x): return 2 * x\n"
        "print(double(21))\n"
    )
    assert subprocess.check_output([sys.executable, "-B", "job.py"], cwd=tmp_path) == b"42\n"
