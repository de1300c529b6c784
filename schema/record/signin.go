package record

// An Authorization is the request that an OAuth client submits for the user's approval.
type Authorization struct {
	ClientID string
	// ClientName is self-reported by the client.
	ClientName  string
	RedirectURI string
	// Challenge is the SHA-256 of the client's PKCE verifier, in base64url.
	Challenge string
}
