"""What lets a class see the annealing and play with it. `feature.install` adds it all."""
