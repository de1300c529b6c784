package oauth

import (
	"crypto/sha256"
	_ "embed" // for page.html and page.css
	"encoding/base64"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"tessera/mcpserver/internal/guard"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageStyle string

	pageTemplate = sync.OnceValue(func() *template.Template { return template.Must(template.New("page").Parse(pageHTML)) })
)

// A page is the pairing code form. If FormToken is empty, it shows only Problem.
type page struct {
	Client, Gateway, RedirectURI string
	// Destination is the host or scheme of RedirectURI. Kind is "loopback", "app" or "site".
	Destination, Kind  string
	Request, FormToken string
	Cancel             template.URL
	Problem            string
}

func newPage(a authorization, formToken string) page {
	target, _ := url.Parse(a.RedirectURI)
	gateway, _ := url.Parse(a.issuer)
	p := page{
		Client: a.ClientName, Gateway: gateway.Host, RedirectURI: a.RedirectURI, Destination: target.Host, Kind: "site",
		Request: a.parameters.Encode(), FormToken: formToken,
		// html/template would reject a custom scheme. isRedirectURI has already rejected schemes that execute code.
		Cancel: template.URL(a.buildRedirectURL(url.Values{"error": {accessDenied}})),
	}
	switch {
	case isLoopbackURL(target):
		p.Kind = "loopback"
	case target.Scheme != "https":
		p.Destination, p.Kind = target.Scheme+":", "app"
	}
	return p
}

func (page) Style() template.CSS { return template.CSS(pageStyle) }

func (p page) write(w http.ResponseWriter, status int) {
	setPageHeaders(w.Header())
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_ = pageTemplate().Execute(w, p) // fails only if the client has disconnected
}

func (p page) writeError(w http.ResponseWriter, r Request, err error) {
	oauthErr := translateError(err)
	_ = r.ReportError(oauthErr) // pairing codes have a separate rate limit
	message := strings.TrimPrefix(guard.NewProblem(oauthErr).Message, "RATE_LIMITED: ")
	p.Problem = message + "."
	p.write(w, oauthErr.setHeaders(w.Header()))
}

// setPageHeaders disables framing, caching and subresources. The CSP omits form-action, because browsers also apply
// it to the redirects after a form submission.
func setPageHeaders(header http.Header) {
	styleHash := sha256.Sum256([]byte(pageStyle))
	header.Set("Content-Security-Policy", "default-src 'none'; style-src 'sha256-"+base64.StdEncoding.EncodeToString(styleHash[:])+"'; base-uri 'none'; frame-ancestors 'none'")
	header.Set("X-Frame-Options", "DENY")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin") // with no-referrer, the form's Origin would be null
	header.Set("Cache-Control", "no-store")
	// Allowed CORS origins must not be able to read this page.
	header.Del("Access-Control-Allow-Origin")
}
