"""The working pages: those of `serve --office`, which change the books."""
