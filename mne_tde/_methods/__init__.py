"""The methods: what each family of them does, and the table that lists them."""
