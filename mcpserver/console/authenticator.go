package console

import (
	"crypto/rand"
	"crypto/subtle"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

const (
	linkTTL    = 10 * time.Minute
	cookieName = "tessera_console"
	// reentryCookieName marks the browser that redeemed the link, whose session cookie is not sent to the link's path.
	reentryCookieName = "tessera_console_link"
	callsPerMinute    = 600

	contentSecurityPolicy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)

// An authenticator exchanges one sign-in link for one session cookie.
type authenticator struct {
	key, cookie, reentryCookie string
	// basePath is the path of all pages and of the cookie. It is random because a browser sends a host's cookies to
	// every port, including those of other local servers.
	basePath   string
	expiresAt  time.Time
	isRedeemed atomic.Bool
	lockout    *guard.Throttle
	rateLimit  *guard.Throttle
}

func newAuthenticator() *authenticator {
	return &authenticator{
		key: rand.Text(), cookie: rand.Text(), reentryCookie: rand.Text(), basePath: "/" + strings.ToLower(rand.Text()) + "/",
		expiresAt: time.Now().Add(linkTTL).Round(0),
		lockout:   guard.NewThrottle(guard.NewLockoutLimit(), nil), rateLimit: guard.NewThrottle(guard.NewPerMinuteLimit("calls", callsPerMinute), nil),
	}
}

// redeemKey consumes the link's key, and reports whether it was valid.
func (d *authenticator) redeemKey(key string) bool {
	return compareSecrets(key, d.key) && time.Now().Before(d.expiresAt) && d.isRedeemed.CompareAndSwap(false, true)
}

func hasCookie(r *http.Request, name, value string) bool {
	return slices.ContainsFunc(r.CookiesNamed(name), func(cookie *http.Cookie) bool { return compareSecrets(cookie.Value, value) })
}

func compareSecrets(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

func (c *Console) serveSignIn(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodHead {
		return // a link checker must not consume the key
	}
	key := r.URL.Query().Get("key")
	if compareSecrets(key, c.authenticator.key) && hasCookie(r, reentryCookieName, c.authenticator.reentryCookie) {
		c.openFirstView(w) // it sets no cookie, so the session cookie is still required
		return
	}
	if !c.authenticator.redeemKey(key) {
		if err := c.authenticator.lockout.Take(r.Context(), guard.NewPeer(r, false).Key()); err != nil {
			guard.WriteError(w, r, err)
		} else {
			c.renderMessage(w, http.StatusUnauthorized, "This link no longer works", "A link works once, for ten minutes. Start tessera console again for a new one.")
		}
		return
	}
	http.SetCookie(w, &http.Cookie{Name: cookieName, Value: c.authenticator.cookie, Path: c.authenticator.basePath, HttpOnly: true, SameSite: http.SameSiteStrictMode})
	http.SetCookie(w, &http.Cookie{Name: reentryCookieName, Value: c.authenticator.reentryCookie, Path: "/enter", HttpOnly: true, SameSite: http.SameSiteLaxMode})
	c.openFirstView(w)
}

func (c *Console) openFirstView(w http.ResponseWriter) {
	// After an HTTP redirect, a browser that came from another site would not send the cookie.
	w.Header().Set("Refresh", "0; url="+c.authenticator.basePath+"projects")
	c.renderMessage(w, http.StatusOK, "Signed in", "Opening the console.")
}

func (c *Console) requireSession(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !hasCookie(r, cookieName, c.authenticator.cookie) {
			c.renderMessage(w, http.StatusUnauthorized, "Open the console from its link", "The link is in the terminal where tessera console runs.")
		} else if err := c.authenticator.rateLimit.Take(r.Context(), cookieName); err != nil {
			guard.WriteError(w, r, err)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}

// applyGuards wraps next with the gateway's guards, and sets the content security policy on every response.
func applyGuards(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Referrer-Policy", "same-origin") // with no-referrer, a form's Origin would be null
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		for _, check := range []func(*http.Request) error{guard.Hosts{}.Check, checkSameOrigin, guard.CheckLength} {
			if err := check(r); err != nil {
				guard.WriteError(w, r, err)
				return
			}
		}
		r.Body = http.MaxBytesReader(w, r.Body, gate.MaxMessageBytes)
		next.ServeHTTP(w, r)
	})
}

// checkSameOrigin is stricter than the gateway's guard, because cookies do not distinguish ports. Only GET and HEAD
// requests may omit Origin.
func checkSameOrigin(r *http.Request) error {
	origin, isSafeMethod := r.Header.Get("Origin"), r.Method == http.MethodGet || r.Method == http.MethodHead
	if origin == "" && isSafeMethod || strings.EqualFold(origin, "http://"+r.Host) {
		return nil
	}
	return gate.Errorf(guard.ForbiddenOrigin, "the console accepts only same-origin requests; open it from its link")
}
