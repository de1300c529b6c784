package catalog

import "errors"

// DescribeFailure returns the text to store for a failed update. Scoped tokens can read that text,
// so it omits the details of a store outage, which contain the addresses of the store's servers.
func DescribeFailure(err error) string {
	if errors.Is(err, ErrUnavailable) {
		return "the store was unavailable; the log of the indexing process contains the cause"
	}
	return err.Error()
}
