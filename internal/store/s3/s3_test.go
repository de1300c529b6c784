package s3_test

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/internal/store/catalog"
)

func TestAccessDeniedMeansMissingOnlyIfObjectsAreReadable(t *testing.T) {
	for _, denyList := range []bool{false, true} {
		t.Run(fmt.Sprint("denyList=", denyList), func(t *testing.T) {
			mock := startMockAWS(t)
			mock.denyList = denyList
			setStaticKeys(t)
			client := openClient(t)
			for _, key := range []string{"missing", "pre"} {
				if _, err := readObject(t, client, key); !errors.Is(err, fs.ErrNotExist) {
					t.Errorf("Get(%q) returned %v, expected fs.ErrNotExist", key, err)
				}
			}
			mock.mu.Lock()
			mock.denyGet = true
			mock.mu.Unlock()
			_, err := readObject(t, client, "present")
			if !errors.Is(err, catalog.ErrUnavailable) {
				t.Fatalf("Get without s3:GetObject returned %v, expected ErrUnavailable", err)
			}
			fixture.AssertContains(t, err.Error(), "s3:GetObject", "s3:ListBucket")
			fixture.AssertEqual(t, "objects", mock.objects, map[string]string{"team/present": "content"})
		})
	}
}

func TestRequestsAreRetriedAfterSlowDown(t *testing.T) {
	mock := startMockAWS(t)
	mock.slowDownCount = 4
	setStaticKeys(t)
	client := openClient(t)
	fixture.Must(t, client.Put(t.Context(), "new", strings.NewReader("text"), 4))
	actual, err := readObject(t, client, "new")
	fixture.Must(t, err)
	fixture.AssertEqual(t, "content", actual, "text")
}
