"""What all work needs: errors, messages, progress, budgets, threads and compiling."""
