"""The paper's baselines, each beside its kernels."""
