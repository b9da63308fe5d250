"""pmQO: its outer loop, and two engines that run a batch of chains, one compiled and one in torch."""
