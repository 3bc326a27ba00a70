# Each target sets up the environment it needs. Only Python 3.11+ and make are assumed.
PYTHON ?= python3
# The tests run two at a time, so BLAS threads would only get in each other's way.
export OMP_NUM_THREADS = 1
export OPENBLAS_NUM_THREADS = 1
export PIP_DISABLE_PIP_VERSION_CHECK = 1

.PHONY: demo test lint docs pictures test-oldest test-install clean

demo: .venv-demo/ready
	.venv-demo/bin/python examples/demo/four_doors.py

test: .venv/ready
	.venv/bin/python -m pytest -n 2 --dist worksteal

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

docs: .venv/ready
	.venv/bin/python -m mkdocs build --strict

# The screenshots in docs/images, from the tutorials and the filter example.
pictures: .venv/ready
	PYTHONPATH=. .venv/bin/python .ci/pictures.py

# The adapters, examples and core under the lowest versions that pyproject.toml declares.
test-oldest: .venv/ready
	.venv/bin/python .ci/lowest_versions.py > .venv/lowest.txt
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/pip install -q -c .venv/lowest.txt -e ".[all]" hypothesis moocore pytest pytest-xdist
	.venv-oldest/bin/python -m pytest -n 2 --dist worksteal -k "not ensemble" \
		tests/integrations tests/test_examples.py tests/test_optimizer.py tests/test_space.py \
		tests/storage/test_samples.py tests/variants/test_auto.py

# The wheel, the sdist and a git URL, each installed outside the checkout.
test-install: .venv/ready
	.venv/bin/python .ci/check_install.py $(PYTHON)

clean:
	rm -rf .venv .venv-demo .venv-oldest dist site

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install -q -e ".[dev]"
	touch $@

.venv-demo/ready: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install -q -e ".[optuna,nevergrad,sklearn]"
	touch $@
