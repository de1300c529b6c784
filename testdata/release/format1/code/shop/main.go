package main

import "example.com/shop/cart"

func main() {
	c := &cart.Cart{Prices: []int{2, 3}}
	println(c.Total())
}
