"""The machines that do the work: compilers, their results, local threads and clusters."""
