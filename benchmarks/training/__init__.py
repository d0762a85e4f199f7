"""What `benchmarks.train_evidence` learns from, and the network in its trainable form."""
