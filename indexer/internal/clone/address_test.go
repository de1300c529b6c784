package clone

import (
	"crypto/rand"
	"errors"
	"strings"
	"testing"
)

func TestValidateAcceptsCommonURLForms(t *testing.T) {
	for _, url := range []string{
		"https://example.com/team/shop.git", "https://example.com:8443/shop/", "git@example.com:team/shop.git",
		"example.com:shop", "ssh://git@example.com:2222/shop.git", "git://[::1]/shop", "file:///srv/shop.git",
	} {
		if err := Validate(url, "release/2"); err != nil || DeriveName(url) != "shop" {
			t.Errorf("%s: got the name %q, and %v", url, DeriveName(url), err)
		}
	}
}

func TestValidateRejectsCredentialsAndCommandInjection(t *testing.T) {
	secret := rand.Text()
	for expected, urls := range map[error][]string{
		errCredential: {
			"https://me:" + secret + "@example.com/shop", "https://" + secret + "@example.com/shop", "ssh://me:" + secret + "@example.com/shop",
			"https://example.com/shop?token=" + secret, "me:" + secret + "@example.com:shop",
		},
		errInvalidURL: {
			"", "./shop", `C:\shop`, "ext::true", "ftp://example.com/shop", "-oOption=x:shop", "ssh://-oOption=x/shop",
			"example.com:-shop", "file://example.com/shop", "file:///", "https://example.com/shop\n",
		},
	} {
		for _, url := range urls {
			if err := Validate(url, ""); !errors.Is(err, expected) {
				t.Errorf("%q: got %v, expected %v", url, err, expected)
			}
		}
	}
	for _, branch := range []string{"-b", "a..b", "a b", "HEAD", "a/", ".a", "a.lock", "a@{1}", "a:b"} {
		if Validate("file:///srv/shop", branch) == nil {
			t.Errorf("the branch %q was accepted", branch)
		}
	}
}

func TestSanitizeStderrReturnsOneLineWithoutURL(t *testing.T) {
	actual := sanitizeStderr("fatal: unable to access 'https://me:" + rand.Text() + "@example.com/shop'\n\x1b[2Jbye\n")
	if expected := "fatal: unable to access 'URL' [2Jbye"; actual != expected {
		t.Errorf("got %q, expected %q", actual, expected)
	}
	if actual := sanitizeStderr(strings.Repeat("word ", 1000)); len(actual) > 510 {
		t.Errorf("got %d bytes", len(actual))
	}
}
