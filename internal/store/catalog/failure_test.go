package catalog

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestDescribeFailureOmitsOnlyOutageDetails(t *testing.T) {
	const address = "s3.internal:9000"
	if actual := DescribeFailure(fmt.Errorf("%w: %s", ErrUnavailable, address)); strings.Contains(actual, address) {
		t.Errorf("DescribeFailure(outage) = %q, expected no address", actual)
	}
	const expected = "cannot read .tesseraignore"
	if actual := DescribeFailure(errors.New(expected)); actual != expected {
		t.Errorf("DescribeFailure = %q, expected %q", actual, expected)
	}
}
