"""The blocks of the guard. `dlscl.decoding.guard` defines their arithmetic."""
