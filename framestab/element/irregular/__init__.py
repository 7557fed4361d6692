"""Members with no closed form: stepped, tapered, or with loads that vary along them."""
