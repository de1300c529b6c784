package till

import "example.com/shop/cart"

func report(c *cart.Cart) int { return c.Total() }
