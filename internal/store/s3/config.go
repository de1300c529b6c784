package s3

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"tessera/internal/store/monitor"
)

const (
	defaultRegion = "us-east-1"
	// maxAttempts lets a request survive a burst of SlowDown responses. The backoff delays sum to less than
	// readIdleTimeout.
	maxAttempts = 8
)

// Open returns a client for s3://BUCKET/PREFIX?endpoint=URL&region=NAME&credentials=role, in which only the bucket
// is required. It sends no request. Errors never quote rawURL, which may contain a secret by mistake.
func Open(rawURL string, failures *monitor.Monitor) (*Client, error) {
	u, err := url.Parse(strings.TrimSpace(rawURL))
	if err != nil || u.Scheme != "s3" || u.Host == "" && u.User == nil {
		return nil, errors.New("the URL must have the form s3://BUCKET/PREFIX?endpoint=URL")
	}
	if u.User != nil {
		return nil, errKeysInURL
	}
	if s3utils.CheckValidBucketName(u.Host) != nil || u.Port() != "" {
		return nil, errors.New("s3:// must be followed by a bucket name; specify a server address with ?endpoint=URL")
	}
	prefix := strings.Trim(u.Path, "/")
	if prefix != "" {
		prefix += "/"
	}
	if absolutePrefix := "/" + prefix; strings.Contains(absolutePrefix, "//") || strings.Contains(absolutePrefix, "/./") || strings.Contains(absolutePrefix, "/../") {
		return nil, errors.New("the prefix must not contain an empty, \".\" or \"..\" segment")
	}
	query, err := parseQuery(u.RawQuery)
	if err != nil {
		return nil, err
	}
	shared, err := loadSharedConfig()
	if err != nil {
		return nil, err
	}
	activeProfile := profile{shared, cmp.Or(os.Getenv("AWS_PROFILE"), os.Getenv("AWS_DEFAULT_PROFILE"), "default")}
	region := cmp.Or(query.Get("region"), os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"), activeProfile.getSetting("region"))
	provider, err := newProviderFactory(activeProfile, region).selectProvider(activeProfile, query.Get("credentials") == "role")
	if err != nil {
		return nil, err
	}
	options := &minio.Options{Region: region, Creds: credentials.New(provider), MaxRetries: maxAttempts}
	endpoint, err := parseEndpoint(cmp.Or(query.Get("endpoint"), activeProfile.getEndpoint("s3"), "https://s3.amazonaws.com"))
	if err != nil {
		return nil, err
	}
	if options.Region == "" && !s3utils.IsAmazonEndpoint(*endpoint) {
		options.Region = defaultRegion // avoids a GetBucketLocation request in each process
	}
	options.Secure = endpoint.Scheme == "https"
	options.Transport, err = newTransport(options.Secure, cmp.Or(os.Getenv("AWS_CA_BUNDLE"), activeProfile.getSetting("ca_bundle")))
	if err != nil {
		return nil, err
	}
	core, err := minio.NewCore(endpoint.Host, options)
	if err != nil {
		return nil, fmt.Errorf("invalid endpoint: %w", err)
	}
	return &Client{core: core, bucket: u.Host, prefix: prefix, monitor: failures}, nil
}

var errKeysInURL = errors.New("the URL must not contain a user or password; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")

func parseQuery(raw string) (url.Values, error) {
	query, err := url.ParseQuery(raw)
	isValid := err == nil
	for name := range query {
		isValid = isValid && (name == "endpoint" || name == "region" || name == "credentials" && query.Get(name) == "role")
	}
	if !isValid {
		return nil, errors.New("the only parameters are endpoint=URL, region=NAME and credentials=role")
	}
	return query, nil
}

func parseEndpoint(raw string) (*url.URL, error) {
	u, err := url.Parse(raw)
	switch {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || strings.Trim(u.Path, "/") != "":
		return nil, errors.New("the endpoint must have the form https://HOST:PORT, with no path")
	case u.User != nil:
		return nil, errKeysInURL
	}
	return u, nil
}

func newTransport(secure bool, bundle string) (*http.Transport, error) {
	t, err := minio.DefaultTransport(secure)
	if err != nil || !secure || bundle == "" {
		return t, err
	}
	pem, err := os.ReadFile(bundle)
	if err != nil {
		return nil, fmt.Errorf("AWS_CA_BUNDLE: %w", err)
	}
	t.TLSClientConfig.RootCAs = x509.NewCertPool()
	if !t.TLSClientConfig.RootCAs.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("AWS_CA_BUNDLE: %s contains no PEM certificate", bundle)
	}
	return t, nil
}
