import psutil
import pytest

from benchmarks.driver import Visitor, serving


@pytest.mark.thorough
def test_with_no_kernels_a_page_says_so_and_draws_before_the_rest_are_compiled(profile, tmp_path):
    with serving(environment={"NUMBA_CACHE_DIR": str(tmp_path)}) as server:
        visitor = Visitor(profile, server.address)
        visitor.page.goto(f"{server.address}/latent")
        visitor.wait_for("Compiling this page's models")
        assert visitor.chart_count > 0
        assert "Compiling" not in visitor.text
        assert len(psutil.Process(server.process.pid).children()) == 1
        assert "Traceback" not in server.log.read_text()
        visitor.close()
