// Package redacttest generates fake credentials for tests at run time, so that the repository contains nothing that
// looks like one.
package redacttest

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"strings"
)

// A Credential is a fake secret in a file.
type Credential struct {
	Kind   string
	File   string // a unique name that no ignore rule excludes
	Text   string // the file's text, in ASCII
	Secret string // the part of Text that must never be stored or shown
}

// Alphabets for [GenerateString].
const (
	Upper = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"
	Alnum = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
)

// GenerateString returns n random characters from alphabet.
func GenerateString(rng *rand.Rand, alphabet string, n int) string {
	b := make([]byte, n)
	for i := range b {
		b[i] = alphabet[rng.IntN(len(alphabet))]
	}
	return string(b)
}

// GenerateKeyBlock returns the lines of a PEM block with a label such as "RSA", from
// its BEGIN line to its END line.
func GenerateKeyBlock(rng *rand.Rand, label string) []string {
	label = strings.TrimSpace(label + " PRIVATE KEY")
	lines := []string{"-----BEGIN " + label + "-----"}
	for range 4 {
		lines = append(lines, GenerateString(rng, Alnum, 64))
	}
	return append(lines, GenerateString(rng, Alnum, 10)+"==", "-----END "+label+"-----")
}

// ListCredentials returns one credential of each kind that is masked. The result is deterministic.
func ListCredentials() []Credential {
	rng := rand.New(rand.NewPCG(1, 2))
	var credentials []Credential
	addCredential := func(kind, file, format, secret string) {
		credentials = append(credentials, Credential{kind, file, fmt.Sprintf(format, secret), secret})
	}
	addPrivateKey := func(kind, file, prefix, separator, suffix string, lines int) {
		block := GenerateKeyBlock(rng, "RSA")
		credentials = append(credentials, Credential{kind, file, prefix + strings.Join(block[:lines], separator) + suffix, block[2]})
	}
	addPassword := func(kind, file, format string) {
		addCredential(kind, file, format, "pw"+GenerateString(rng, Alnum, 14))
	}
	encode := func(s string) string { return base64.RawURLEncoding.EncodeToString([]byte(s)) }

	addPrivateKey("private key", "deploy.txt", "The deploy key:\n", "\n", "\n", 7)
	addPrivateKey("private key in string literals", "Signer.java", "class Signer {\n  String pem = \"", "\\n\" +\n    \"", "\";\n}\n", 7)
	addPrivateKey("private key in JSON", "account.json", `{"pem": "`, `\n`, `\n"}`+"\n", 7)
	addPrivateKey("unterminated private key", "pasted.md", "# Pasted\n", "\n", "\n", 4)

	addCredential("AWS key id", "upload.py", "client = connect(%q)\n", "AKIA"+GenerateString(rng, Upper, 16))
	addCredential("GitHub token", "release.sh", "gh auth login --with-token <<< %s\n", "ghp_"+GenerateString(rng, Alnum, 36))
	addCredential("GitLab token", "mirror.rb", "mirror(%q)\n", "glpat-"+GenerateString(rng, Alnum, 20))
	addCredential("Slack token", "notify.js", "const slack = new Client(%q);\n", "xoxb-1234567890-"+GenerateString(rng, Alnum, 24))
	addCredential("Stripe key", "billing.go", "package billing\n\nconst stripe = %q\n", "sk_live_"+GenerateString(rng, Alnum, 24))
	addCredential("Google API key", "map.html", "<script src=\"/maps?key=%s\"></script>\n", "AIza"+GenerateString(rng, Alnum, 35))
	addCredential("Anthropic key", "agent.ts", "const client = create(%q);\n", "sk-ant-api03-"+GenerateString(rng, Alnum, 90))
	addCredential("JWT", "request.http", "GET /orders\nAuthorization: Bearer %s\n",
		encode(`{"alg":"HS256"}`)+"."+encode(`{"sub":"42"}`)+"."+GenerateString(rng, Alnum, 43))

	addPassword("password in a URL", "database.py", "url = \"postgres://app:%s@db.example.com/app\"\n")
	addPassword("connection string", "Store.cs", "var db = Open(\"Server=db;User Id=app;Password=%s;\");\n")
	addPassword("YAML", "application.yml", "datasource:\n  username: app\n  password: %s\n")
	addPassword("YAML block scalar", "values.yaml", "signing_key: |\n  %s\nreplicas: 2\n")
	addPassword("YAML template", "application.yml.example", "mail:\n  password: '%s'\n")
	addPassword("Kubernetes env", "deployment.yaml", "env:\n  - name: DB_PASSWORD\n    value: %s\n")
	addPassword("JSON", "settings.json", "{\"user\": \"app\", \"apiKey\": %q}\n")
	addPassword("TOML", "service.toml", "[database]\npassword = %q\n")
	addPassword("INI", "php.ini", "[mysql]\npasswd = %s\n")
	addPassword("properties", "app.properties", "db.user=app\ndb.password=%s\n")
	addPassword("XML element", "settings.xml", "<server>\n  <password>%s</password>\n</server>\n")
	addPassword("XML attribute", "users.xml", "<user name=\"app\" password=%q/>\n")
	addPassword("HCL", "main.tf", "resource \"db\" \"main\" {\n  master_password = %q\n}\n")
	addPassword("Dockerfile ENV", "Dockerfile", "FROM scratch\nENV DB_PASSWORD %s\n")
	return credentials
}
