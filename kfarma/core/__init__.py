"""What every layer uses: argument checks, warnings, frozen results and lag polynomials."""
