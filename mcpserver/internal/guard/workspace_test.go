package guard

import (
	"context"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/internal/util/pathutil"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/schema/record"
)

func TestWorkspace(t *testing.T) {
	ix := indexer.New(gatetest.NewEnv(t).Store, indexer.Options{})
	tree := fixture.NewTree(t, "top", fixture.Files{
		"work/small/a": "a", "work/small/b": "b", "work/large/a": "a", "work/large/b": "b", "work/large/c": "c", "workshop/a": "a", "known/a": "a",
	})
	tree.Link("work/out", tree.Path("workshop"))
	tree.Link("in", tree.Path("work/small"))
	rootDir, err := pathutil.Resolve(tree.Dir)
	must(t, err)
	workspace, err := NewWorkspace([]string{tree.Path("work")}, 2, ix)
	must(t, err)
	projects := []record.Project{{Path: filepath.Join(rootDir, "known")}}
	for path, expected := range map[string]string{"small": "work/small", tree.Path("in"): "work/small", tree.Path("known"): "known"} {
		if actual, err := workspace.Check(t.Context(), path, projects); err != nil || actual != filepath.Join(rootDir, expected) {
			t.Errorf("%s: got %s, %v", path, actual, err)
		}
	}
	for _, path := range []string{"", "large", "absent", "out", "out/..", "../workshop", tree.Path("workshop"), tree.Dir} {
		_, err := workspace.Check(t.Context(), path, projects)
		assertErrorCode(t, path, err, OutsideWorkspace)
	}

	home, err := os.UserHomeDir()
	must(t, err)
	for dir, expectedRootCount := range map[string]int{tree.Dir: 1, home: 0, "/": 0} {
		t.Chdir(dir)
		workspace, err := NewWorkspace(nil, 2, ix)
		must(t, err)
		if _, err := NewWorkspace([]string{dir}, 2, ix); len(workspace.roots) != expectedRootCount || (err == nil) != (expectedRootCount == 1) {
			t.Errorf("%s: default roots = %q, error as an explicit root = %v", dir, workspace.roots, err)
		}
	}
}

func TestChallengeAcceptsOnlyServerHostNames(t *testing.T) {
	w := gatetest.NewEnv(t)
	key, encode := auth.DeriveSigningKey(w.IssueToken("a", gatetest.NewProjectScope(gatetest.Web))), base64.URLEncoding.EncodeToString
	const unauthenticated = gate.Unauthenticated
	for _, c := range []struct {
		serverNames     ServerNames
		url, signedHost string
		expected        gate.Code
	}{
		{ServerNames{}, "http://127.0.0.1:7777", "127.0.0.1:7777", ""},
		{ServerNames{}, "http://LOCALHOST:7777", "localhost:7777", ""},
		{ServerNames{}, "http://127.0.0.1:7777", "127.0.0.1", unauthenticated},
		{ServerNames{}, "http://127.0.0.1:8888", "127.0.0.1:8888", unauthenticated}, // relayed by another local server
		{ServerNames{}, "http://code.example.com:7777", "code.example.com:7777", unauthenticated},
		{ServerNames{}, "http://127.0.0.1:7777", "proxy.example.com:443", unauthenticated},
		{ServerNames{BehindProxy: true}, "http://127.0.0.1:7777", "proxy.example.com:443", ""},
		{ServerNames{Hosts: Hosts{"code.example.com"}}, "https://code.example.com", "code.example.com", ""},
		{ServerNames{Hosts: Hosts{"code.example.com"}}, "https://code.example.com", "code.example.com:443", ""},
		{ServerNames{Certificate: &x509.Certificate{DNSNames: []string{"code.example.com"}}}, "https://code.example.com:7777", "code.example.com:7777", ""},
	} {
		r := newRequest(c.url, "X-Forwarded-Host: proxy.example.com")
		challenge := c.serverNames.NewChallenge(r.WithContext(context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 7777})))
		signature := ed25519.Sign(key, append(decodeBase64(challenge.String()), c.signedHost...))
		_, err := challenge.Verify(t.Context(), w.Auth.Tokens, encode(key.Public().(ed25519.PublicKey)), encode(signature))
		if err != nil {
			err = gate.TranslateError(err)
		}
		assertErrorCode(t, c, err, c.expected)
	}
}
