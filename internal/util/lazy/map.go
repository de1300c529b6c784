package lazy

// A Map memoizes a value for each key. The zero value is ready to use. It is not safe for concurrent use.
type Map[K comparable, V any] map[K]V

// Get returns the value for key, and calls compute if there is none yet.
func (m *Map[K, V]) Get(key K, compute func() V) V {
	value, ok := (*m)[key]
	if !ok {
		value = compute()
		m.Set(key, value)
	}
	return value
}

// Set stores value for key. A compute function can call it to store a placeholder that terminates recursion.
func (m *Map[K, V]) Set(key K, value V) {
	if *m == nil {
		*m = Map[K, V]{}
	}
	(*m)[key] = value
}
