package s3_test

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/internal/store/catalog"
	"tessera/internal/store/monitor"
	"tessera/internal/store/s3"
)

func TestInvalidURLErrorOmitsURL(t *testing.T) {
	isolateEnvironment(t)
	secret := rand.Text()
	for url, expected := range map[string]string{
		"https://bucket/" + secret:                         "s3://BUCKET/PREFIX",
		"s3:///" + secret:                                  "s3://BUCKET/PREFIX",
		"s3://id:" + secret + "/x@bucket":                  "s3://BUCKET/PREFIX",
		"s3://id:" + secret + "@bucket":                    "AWS_ACCESS_KEY_ID",
		"s3://bucket?endpoint=http://id:" + secret + "@s3": "AWS_ACCESS_KEY_ID",
		"s3://localhost:9000/bucket":                       "?endpoint=URL",
		"s3://bucket/a/../b":                               "prefix",
		"s3://bucket?secret=" + secret:                     "only parameters",
		"s3://bucket?credentials=" + secret:                "only parameters",
		"s3://bucket?endpoint=localhost:9000":              "https://HOST:PORT",
	} {
		_, err := s3.Open(url, new(monitor.Monitor))
		if text := fmt.Sprint(err); !strings.Contains(text, expected) || strings.Contains(text, secret) {
			t.Errorf("Open(%q) returned %q, expected %q and no secret", url, text, expected)
		}
	}
}

func TestErrorOmitsCredentials(t *testing.T) {
	isolateEnvironment(t)
	id, token := rand.Text(), rand.Text()
	t.Setenv("AWS_ACCESS_KEY_ID", id)
	t.Setenv("AWS_SECRET_ACCESS_KEY", rand.Text())
	t.Setenv("AWS_SESSION_TOKEN", token)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusForbidden)
		fmt.Fprintf(w, "<Error><Code>SignatureDoesNotMatch</Code><Message>%v</Message></Error>", r.Header)
	}))
	defer server.Close()
	client, err := s3.Open("s3://bucket/team?endpoint="+server.URL, new(monitor.Monitor))
	fixture.Must(t, err)
	_, err = client.Get(t.Context(), "key")
	if !errors.Is(err, catalog.ErrUnavailable) || strings.Contains(err.Error(), id) || strings.Contains(err.Error(), token) {
		t.Fatalf("Get returned %v, expected ErrUnavailable without credentials", err)
	}
	fixture.AssertContains(t, err.Error(), "s3://bucket/team/", "SignatureDoesNotMatch", "credentials")

	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	client, err = s3.Open("s3://bucket/team?endpoint="+server.URL, new(monitor.Monitor))
	fixture.Must(t, err)
	_, err = client.Get(t.Context(), "key")
	fixture.AssertContains(t, fmt.Sprint(err), "no credentials", "AWS_SECRET_ACCESS_KEY")
}
