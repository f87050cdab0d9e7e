PYTHON := .venv/bin/python

.PHONY: run test docs gallery benchmarks

run test:
	python3 scripts/tasks.py $@

# The targets below use the environment that `make test` sets up.
docs:
	$(PYTHON) scripts/write_reference.py
	$(PYTHON) -m gridsim validate --out docs/validation.md --brief --overwrite

gallery:
	$(PYTHON) scripts/draw_gallery.py

benchmarks:
	for name in release bulk_biomass scaling bioenergetic whole_runs; do $(PYTHON) -m benchmarks.$$name || exit; done
