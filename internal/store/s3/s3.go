// Package s3 reads and writes the objects below one prefix of an S3 bucket.
//
// A missing object is reported as [fs.ErrNotExist], and every other server or network failure as
// [catalog.ErrUnavailable]. Every request has an idle timeout.
package s3

import (
	"context"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"tessera/internal/store/catalog"
	"tessera/internal/store/monitor"
	"tessera/internal/util/errkind"
)

// A request fails if no byte is transferred within these timeouts. The read timeout is shorter than a call's time
// limit. The write timeout allows for draining buffers.
const (
	readIdleTimeout  = 8 * time.Second
	writeIdleTimeout = 30 * time.Second
)

// A Client is safe for concurrent use.
type Client struct {
	core           *minio.Core
	bucket, prefix string
	monitor        *monitor.Monitor
}

// String returns s3://BUCKET/PREFIX/.
func (c *Client) String() string { return "s3://" + c.bucket + "/" + c.prefix }

// Put stores an object atomically, in one request.
func (c *Client) Put(ctx context.Context, key string, content io.ReaderAt, size int64) error {
	// The server verifies the MD5. The SHA-256 is signed, which protects a request without TLS.
	md5Sum, shaSum := md5.New(), sha256.New()
	if _, err := io.Copy(io.MultiWriter(md5Sum, shaSum), io.NewSectionReader(content, 0, size)); err != nil {
		return err
	}
	r := c.startRequest(ctx, writeIdleTimeout)
	defer r.close()
	_, err := c.core.PutObject(r.ctx, c.bucket, c.prefix+key, io.NewSectionReader(content, 0, size), size,
		base64.StdEncoding.EncodeToString(md5Sum.Sum(nil)), hex.EncodeToString(shaSum.Sum(nil)),
		minio.PutObjectOptions{DisableContentSha256: true, Progress: progressReader{r}})
	return r.translateError(err)
}

// Get returns the content of an object. The caller must close it.
func (c *Client) Get(ctx context.Context, key string) (io.ReadCloser, error) {
	r := c.startRequest(ctx, readIdleTimeout)
	content, err := r.getObject(key)
	// AWS returns 403 for a missing key unless the caller may list the whole bucket.
	if isAccessDenied(err) {
		if r.isMissing(key) {
			err = minio.ErrorResponse{Code: minio.NoSuchKey}
		} else {
			content, err = r.getObject(key) // another host may have just created it
		}
	}
	if err != nil {
		defer r.close()
		return nil, r.translateError(err)
	}
	r.timer.Stop()
	return responseBody{content, r}, nil
}

func (r *request) getObject(key string) (io.ReadCloser, error) {
	content, _, _, err := r.client.core.GetObject(r.ctx, r.client.bucket, r.client.prefix+key, minio.GetObjectOptions{})
	return content, err
}

func isAccessDenied(err error) bool { return minio.ToErrorResponse(err).Code == minio.AccessDenied }

// isMissing reports whether reading key was denied because the object does not exist. It lists the
// key, or if that is denied too, checks that a temporary object beside it can be read.
func (r *request) isMissing(key string) bool {
	c := r.client
	for object := range c.core.ListObjectsIter(r.ctx, c.bucket, minio.ListObjectsOptions{Prefix: c.prefix + key, Recursive: true}) {
		if object.Err != nil {
			return isAccessDenied(object.Err) && r.canReadProbe(key+".probe-"+rand.Text())
		}
		return object.Key != c.prefix+key // key sorts before all others with that prefix
	}
	return r.ctx.Err() == nil
}

func (r *request) canReadProbe(key string) bool {
	if r.client.Put(r.ctx, key, strings.NewReader("probe"), int64(len("probe"))) != nil {
		return false
	}
	defer r.client.Delete(r.ctx, key) //nolint:errcheck // a leftover probe is harmless
	content, err := r.getObject(key)
	return err == nil && content.Close() == nil
}

// An Object is an entry in a listing of the bucket.
type Object struct {
	Key     string
	ModTime time.Time
}

// List returns the objects whose keys start with prefix, sorted by key.
func (c *Client) List(ctx context.Context, prefix string) (objects []Object, _ error) {
	r := c.startRequest(ctx, writeIdleTimeout)
	defer r.close()
	for object := range c.core.ListObjectsIter(r.ctx, c.bucket, minio.ListObjectsOptions{Prefix: c.prefix + prefix, Recursive: true}) {
		if object.Err != nil {
			return nil, r.translateError(object.Err)
		}
		r.timer.Reset(r.idleTimeout)
		objects = append(objects, Object{strings.TrimPrefix(object.Key, c.prefix), object.LastModified})
	}
	return objects, r.translateError(r.ctx.Err())
}

// Delete deletes an object. A missing object is not an error.
func (c *Client) Delete(ctx context.Context, key string) error {
	r := c.startRequest(ctx, readIdleTimeout)
	defer r.close()
	err := r.translateError(c.core.RemoveObject(r.ctx, c.bucket, c.prefix+key, minio.RemoveObjectOptions{}))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// A request is cancelled when its timer fires. Progress resets the timer.
type request struct {
	client         *Client
	callerCtx, ctx context.Context
	cancel         context.CancelFunc
	idleTimeout    time.Duration
	timer          *time.Timer
}

func (c *Client) startRequest(callerCtx context.Context, idleTimeout time.Duration) *request {
	ctx, cancel := context.WithCancel(callerCtx)
	return &request{c, callerCtx, ctx, cancel, idleTimeout, time.AfterFunc(idleTimeout, cancel)}
}

func (r *request) close() {
	r.timer.Stop()
	r.cancel()
}

// translateError includes only the status and code of a response, because its body may quote the request's
// credentials.
func (r *request) translateError(err error) error {
	if err == nil {
		return nil
	}
	if r.callerCtx.Err() != nil {
		return r.callerCtx.Err()
	}
	response := minio.ToErrorResponse(err)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = urlErr.Err
	}
	cause, advice := err.Error(), "try again shortly, or check the endpoint in TESSERA_SHARD_URL"
	switch {
	case response.Code == minio.NoSuchKey:
		return errkind.Errorf(fs.ErrNotExist, "object not found in the bucket %s", r.client)
	case errors.Is(err, errNoCredentials):
		return r.client.monitor.RecordFailure(monitor.S3, errkind.Errorf(catalog.ErrUnavailable, "the bucket %s cannot be used: %v", r.client, err))
	case r.ctx.Err() != nil:
		cause = fmt.Sprintf("no response for %v", r.idleTimeout)
	case response.Code == minio.NoSuchBucket:
		cause, advice = "no such bucket", "create it, or correct TESSERA_SHARD_URL"
	case response.Code == minio.AccessDenied:
		cause, advice = "access denied", "allow s3:GetObject, s3:PutObject and s3:DeleteObject on its objects, and s3:ListBucket on the bucket"
	case response.StatusCode >= http.StatusInternalServerError:
		cause = fmt.Sprintf("status %d", response.StatusCode)
	case response.StatusCode != 0:
		cause = fmt.Sprintf("status %d, %.40q", response.StatusCode, response.Code)
		advice = "check the AWS credentials, their permissions, the region and TESSERA_SHARD_URL"
	}
	return r.client.monitor.RecordFailure(monitor.S3, errkind.Errorf(catalog.ErrUnavailable, "the bucket %s is unavailable (%s); %s", r.client, cause, advice))
}

// A progressReader resets the timer. minio-go calls Read for each chunk that it sends.
type progressReader struct{ *request }

func (p progressReader) Read(chunk []byte) (int, error) {
	p.timer.Reset(p.idleTimeout)
	return len(chunk), nil
}

// A responseBody runs the timer only while it waits for the server.
type responseBody struct {
	content io.ReadCloser
	*request
}

func (b responseBody) Read(p []byte) (int, error) {
	b.timer.Reset(b.idleTimeout)
	n, err := b.content.Read(p)
	b.timer.Stop()
	if err == io.EOF { // a wrapped EOF is a broken connection
		return n, err
	}
	return n, b.translateError(err)
}

func (b responseBody) Close() error {
	defer b.close()
	return b.content.Close()
}
