"""Method `supdqn`, the filters that it chooses from, and the wavelet that its paper compares it with."""
