package cart

// A Cart holds what a customer has picked.
type Cart struct{ Prices []int }

// Total adds up the prices.
func (c *Cart) Total() (sum int) {
	for _, price := range c.Prices {
		sum += price
	}
	return sum
}
