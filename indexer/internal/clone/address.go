package clone

import (
	"errors"
	"net/url"
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"tessera/internal/redact"
	"tessera/internal/util/lazy"
)

// allowedProtocols lists the protocols that git may use. Others, such as ext, run a program.
var allowedProtocols = []string{"https", "http", "ssh", "git", "file"}

// These errors never quote the URL, which may contain a credential.
var (
	errCredential = errors.New("the URL contains a credential, or a user name that may be one; " +
		"remove it, and configure the workers with a git credential helper or an SSH key")
	errInvalidURL = errors.New("the value is not a git URL; use a form such as https://HOST/PATH, ssh://HOST/PATH, USER@HOST:PATH or file:///PATH")
)

// Validate rejects a URL that contains a credential, and a URL or branch that git or ssh could interpret as an
// option or a command.
func Validate(url, branch string) error {
	if err := checkURL(url); err != nil || branch == "" {
		return err
	}
	return checkBranch(branch)
}

func checkURL(text string) error {
	const maxURLBytes = 2000
	if len(text) > maxURLBytes || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return errInvalidURL
	}
	u, err := parseURL(text)
	if err != nil {
		return err
	}
	_, hasPassword := u.User.Password()
	switch {
	case hasPassword, u.User != nil && u.Scheme != "ssh", strings.ContainsAny(text, "?#"), redact.MaskString(text) != text:
		return errCredential
	case !slices.Contains(allowedProtocols, u.Scheme), strings.Trim(u.Path, "/") == "" && u.Scheme == "file",
		strings.HasPrefix(u.Path, "-"), strings.ContainsFunc(u.Path, unicode.IsControl):
		return errInvalidURL
	case u.Scheme == "file" && u.Host != "", u.Scheme != "file" && !isSafeName(u.Hostname(), ":"), u.User != nil && !isSafeName(u.User.Username(), "+@"):
		return errInvalidURL
	}
	return nil
}

// parseURL also accepts the scp syntax, [USER@]HOST:PATH.
func parseURL(text string) (*url.URL, error) {
	before, rest, found := strings.Cut(text, ":")
	if strings.HasPrefix(rest, "//") {
		u, err := url.Parse(text)
		if err == nil && u.Scheme == before {
			return u, nil
		}
		if strings.Contains(text, "@") {
			return nil, errCredential
		}
		return nil, errInvalidURL
	}
	switch {
	case !found, len(before) < 2, rest == "", rest[0] == ':', slices.Contains(allowedProtocols, before): // a path, a drive or a remote helper
		return nil, errInvalidURL
	case strings.Contains(rest, "@") && !strings.Contains(before, "@"):
		return nil, errCredential
	}
	u := &url.URL{Scheme: "ssh", Host: before, Path: rest}
	if user, host, ok := strings.Cut(before, "@"); ok {
		u.User, u.Host = url.User(user), host
	}
	return u, nil
}

// isSafeName reports whether a host or user name is safe in ssh's arguments and in the commands of its
// configuration.
func isSafeName(name, extraCharacters string) bool {
	return name != "" && name[0] != '-' && !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("._-"+extraCharacters, r)
	})
}

// DeriveName returns the directory name that git would use for a clone of a URL that passed [Validate].
func DeriveName(text string) string {
	u, err := parseURL(text)
	if err != nil {
		return ""
	}
	return path.Base(path.Join(u.Hostname(), strings.TrimSuffix(strings.TrimRight(u.Path, "/"), ".git")))
}

// ExtractHostPrefix returns the prefix that rawURL has in common with all URLs of the same scheme, host and port.
func ExtractHostPrefix(rawURL string) string {
	if u, err := url.Parse(rawURL); err == nil && u.Host != "" && u.User == nil {
		return u.Scheme + "://" + u.Host + "/"
	}
	return rawURL
}

// checkBranch applies git's rules for branch names.
func checkBranch(name string) error {
	const maxBranchBytes = 250
	isInvalidComponent := func(part string) bool { return part == "" || part[0] == '.' || strings.HasSuffix(part, ".lock") }
	if slices.ContainsFunc(strings.Split(name, "/"), isInvalidComponent) || len(name) > maxBranchBytes || !utf8.ValidString(name) ||
		name[0] == '-' || name == "@" || name == "HEAD" || strings.HasSuffix(name, ".") ||
		strings.Contains(name, "..") || strings.Contains(name, "@{") ||
		strings.ContainsAny(name, ` ~^:?*[\`) || strings.ContainsFunc(name, unicode.IsControl) {
		return errors.New("the value is not a valid branch name; use a name such as main or release/2")
	}
	return nil
}

var urlPattern = lazy.Regexp(`[A-Za-z][A-Za-z0-9+.-]*://[^\s'"]*`)

// sanitizeStderr reduces git's error output to one line without URLs or credentials. The worker's git configuration
// can rewrite a URL to include a credential, and a server or helper can write arbitrary text.
func sanitizeStderr(stderr string) string {
	const maxMessageBytes = 500
	text := redact.MaskString(urlPattern().ReplaceAllString(strings.ToValidUTF8(stderr, "?"), "URL"))
	text = strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }), " ")
	if len(text) > maxMessageBytes {
		text = strings.ToValidUTF8(text[:maxMessageBytes], "") + "…"
	}
	return text
}
