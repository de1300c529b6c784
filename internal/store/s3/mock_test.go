package s3_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"tessera/internal/fixture"
	"tessera/internal/store/monitor"
	"tessera/internal/store/s3"
)

// isolateEnvironment clears the AWS variables and disables the instance metadata service, so that tests reach only their mocks.
func isolateEnvironment(t *testing.T) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	dir := t.TempDir()
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(dir, "config"))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(dir, "credentials"))
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
}

// A mockAWS serves S3, STS and the container credentials endpoint on loopback.
type mockAWS struct {
	url string

	mu      sync.Mutex
	objects map[string]string
	// denyList and denyGet are the bucket policy. Like AWS under a prefix
	// condition or without s3:ListBucket, the mock returns 403 for a missing key.
	denyList, denyGet bool
	slowDownCount     int
	// requestLog has the access key and region of each signed request, and the role of each STS request.
	requestLog []string
}

// startMockAWS starts a mock, and directs all AWS endpoints to it.
func startMockAWS(t *testing.T) *mockAWS {
	isolateEnvironment(t)
	m := &mockAWS{objects: map[string]string{"team/present": "content"}}
	server := httptest.NewServer(m)
	t.Cleanup(server.Close)
	m.url = server.URL
	t.Setenv("AWS_ENDPOINT_URL", m.url)
	t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", m.url)
	return m
}

var credentialScope = regexp.MustCompile(`Credential=([^/]+)/\d+/([^/]+)/([^/]+)/`)

func (m *mockAWS) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if scope := credentialScope.FindStringSubmatch(r.Header.Get("Authorization")); scope != nil {
		m.requestLog = append(m.requestLog, strings.TrimSpace(strings.Join(scope[1:], " ")+" "+r.FormValue("ExternalId")))
	}
	if key, isS3 := strings.CutPrefix(r.URL.Path, "/bucket/"); isS3 {
		m.serveS3(w, r, key)
		return
	}
	expiry := time.Now().Add(time.Hour).UTC().Format(time.RFC3339)
	switch _, role, _ := strings.Cut(r.FormValue("RoleArn"), ":role/"); {
	case r.URL.Path == "/container":
		fmt.Fprintf(w, `{"AccessKeyId": "container", "SecretAccessKey": "x", "Token": "x", "Expiration": %q}`, expiry)
	case role == "" || role == "denied":
		w.WriteHeader(http.StatusForbidden)
		fmt.Fprint(w, `<ErrorResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/"><Error><Code>AccessDenied</Code></Error></ErrorResponse>`)
	default:
		fmt.Fprintf(w, `<%[1]sResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/"><%[1]sResult><Credentials><AccessKeyId>%s</AccessKeyId>
			<SecretAccessKey>x</SecretAccessKey><SessionToken>x</SessionToken><Expiration>%s</Expiration></Credentials></%[1]sResult></%[1]sResponse>`,
			r.FormValue("Action"), role, expiry)
	}
}

func (m *mockAWS) serveS3(w http.ResponseWriter, r *http.Request, key string) {
	writeError := func(status int, code string) {
		w.WriteHeader(status)
		fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", code)
	}
	content, exists := m.objects[key]
	switch {
	case m.slowDownCount > 0:
		m.slowDownCount--
		writeError(http.StatusServiceUnavailable, "SlowDown")
	case r.Method == http.MethodPut:
		body, _ := io.ReadAll(r.Body)
		m.objects[key] = string(body)
	case r.Method == http.MethodDelete:
		delete(m.objects, key)
		w.WriteHeader(http.StatusNoContent)
	case key == "" && !m.denyList:
		fmt.Fprint(w, "<ListBucketResult>")
		for key := range m.objects {
			if strings.HasPrefix(key, r.FormValue("prefix")) {
				fmt.Fprintf(w, "<Contents><Key>%s</Key></Contents>", key)
			}
		}
		fmt.Fprint(w, "</ListBucketResult>")
	case !exists || m.denyGet:
		writeError(http.StatusForbidden, "AccessDenied")
	default:
		http.ServeContent(w, r, key, time.Now(), strings.NewReader(content))
	}
}

func setStaticKeys(t *testing.T) {
	t.Setenv("AWS_ACCESS_KEY_ID", "environment")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "x")
}

func openClient(t *testing.T) *s3.Client {
	t.Helper()
	client, err := s3.Open("s3://bucket/team", new(monitor.Monitor))
	fixture.Must(t, err)
	return client
}

func readObject(t *testing.T, client *s3.Client, key string) (string, error) {
	content, err := client.Get(t.Context(), key)
	if err != nil {
		return "", err
	}
	defer content.Close()
	text, err := io.ReadAll(content)
	return string(text), err
}
