package remote

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/coder/websocket"
	"github.com/zalando/go-keyring"

	"tessera/internal/fixture"
)

// startProvider starts a mock that is both the gateway and its provider. extraMetadata is added to the
// provider's metadata. Like Entra ID, the token endpoint rejects the resource parameter.
func startProvider(t *testing.T, extraMetadata string) Gateway {
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	mux.HandleFunc("/.well-known/oauth-protected-resource/mcp", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"resource": "%s/mcp", "authorization_servers": [%[1]q], "scopes_supported": ["api://tessera/read"]}`, server.URL)
	})
	mux.HandleFunc("/.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"issuer": %q, "authorization_endpoint": "%[1]s/authorize", "token_endpoint": "%[1]s/token", %s}`, server.URL, extraMetadata)
	})
	mux.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if r.ParseForm() != nil || r.Form.Has("resource") {
			http.Error(w, `{"error": "invalid_target"}`, http.StatusBadRequest)
			return
		}
		fmt.Fprintf(w, `{"access_token": %q, "refresh_token": "refresh"}`, r.Form.Get("grant_type"))
	})
	mux.HandleFunc("/ws", func(w http.ResponseWriter, r *http.Request) {
		if ws, err := websocket.Accept(w, r, nil); err == nil {
			_, _, _ = ws.Read(r.Context())
		}
	})
	return Gateway(server.URL)
}

func TestLoginAndRefreshWithEntraID(t *testing.T) {
	keyring.MockInit()
	gateway := startProvider(t, `"cloud_instance_name": "example.com", "scopes_supported": ["offline_access"]`)
	login, err := gateway.DiscoverLogin(t.Context())
	fixture.Must(t, err)
	login.ClientID = "client"
	fixture.Must(t, login.Run(t.Context(), func(address string) {
		fixture.AssertContains(t, address, "code_challenge_method=S256", "offline_access")
		fixture.AssertNotContains(t, address, "resource=", "prompt=")
		parsed, err := url.Parse(address)
		fixture.Must(t, err)
		go func() {
			if response, err := http.Get(parsed.Query().Get("redirect_uri") + "?code=code&state=" + parsed.Query().Get("state")); err == nil { //nolint:noctx // ends with Run
				defer response.Body.Close()
			}
		}()
	}))
	source, err := gateway.NewKeystoreSource(t.Context())
	fixture.Must(t, err)
	credential, err := source(t.Context(), "authorization_code")
	fixture.Must(t, err)
	fixture.AssertEqual(t, "access token after refresh", credential.AccessToken, "refresh_token")
}

func TestLoginRejectsProviderWithoutS256(t *testing.T) {
	_, err := startProvider(t, `"code_challenge_methods_supported": ["plain"]`).DiscoverLogin(t.Context())
	fixture.AssertContains(t, fmt.Sprint(err), `["plain"]`, "enable S256")
}

func TestOversizedTokenErrorNamesKeystoreLimit(t *testing.T) {
	keyring.MockInitWithError(keyring.ErrSetDataTooBig)
	message := fmt.Sprint(Gateway("http://127.0.0.1").StoreToken(t.Context(), "token"))
	fixture.AssertContains(t, message, "size limit", "TESSERA_SESSION_ID")
	fixture.AssertNotContains(t, message, "no OS keystore")
}
