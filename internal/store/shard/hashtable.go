package shard

// A hashTable is an open-addressing table whose keys are already hashes. Indexing looks up every word, and a Go map,
// which rehashes keys and needs two more loads, would take a tenth of the indexing time. The zero value is ready to
// use.
type hashTable[V any] struct {
	slots      []slot[V]
	entryCount int
}

type slot[V any] struct {
	key   uint64 // 0 if the slot is empty
	value V
}

// findOrInsert returns a pointer to the value for hash, which is valid until the next call. A new entry has the zero
// value.
func (t *hashTable[V]) findOrInsert(hash uint64) (_ *V, isNew bool) {
	if 4*t.entryCount >= 3*len(t.slots) {
		t.grow()
	}
	key := hash | 1<<63
	s := t.findSlot(key)
	if s.key == key {
		return &s.value, false
	}
	s.key = key
	t.entryCount++
	return &s.value, true
}

// findSlot returns the slot that contains key, or the empty slot in which to insert it.
func (t *hashTable[V]) findSlot(key uint64) *slot[V] {
	for i := key; ; i++ {
		if s := &t.slots[i&uint64(len(t.slots)-1)]; s.key == key || s.key == 0 {
			return s
		}
	}
}

func (t *hashTable[V]) grow() {
	old := t.slots
	t.slots = make([]slot[V], max(2*len(old), 256))
	for _, s := range old {
		if s.key != 0 {
			*t.findSlot(s.key) = s
		}
	}
}
