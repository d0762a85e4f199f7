"""One annealing driver for every sampler: cooling, trace, snapshots and rewinding."""
