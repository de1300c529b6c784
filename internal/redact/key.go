package redact

import "bytes"

// A strength is the confidence that a key names a credential.
type strength uint8

const (
	notCredential strength = iota
	ambiguous              // "stripe_key", "nonce_salt": usually not a credential
	weak                   // "token", "pass": also used for counts and modes
	strong                 // "password", "api_key"
	certain                // the surrounding syntax identifies a credential
)

var nonNumericChars = newInverseCharset(digitChars + "-_.")

// keyBigrams is 1 at the case-folded hash of at least one pair of letters in every key: password, session_id, pw, psk,
// secret, credential, key, token, auth and salt. It rejects most words faster than getKeyStrength does.
var keyBigrams = func() (table [1 << 10]uint8) {
	for _, pair := range [...]string{"ss", "pw", "sk", "cr", "ke", "au", "lt"} {
		table[uint(pair[0]&31)<<5|uint(pair[1]&31)] = 1
	}
	return table
}()

// getKeyStrength classifies key by its last words, so that db.password and SMTP_PASS_PROD are credentials, and
// password_file and secretName are not.
func getKeyStrength(key []byte) strength {
	for range 3 {
		for len(key) > 0 && !nonNumericChars[key[len(key)-1]] {
			key = key[:len(key)-1]
		}
		if len(key) < len("pw") {
			break
		}
		if hasSuffixFold(key, "secret") && isSecretReference(key) {
			return ambiguous
		}
		if isPassword(key) || hasSuffixFold(key, "secret") || hasSuffixFold(key, "passwords") || hasSuffixFold(key, "requirepass") || hasSuffixFold(key, "masterauth") {
			return strong
		}
		rest, last := cutLastWord(key)
		var folded [len("authorization")]byte
		if len(last) > len(folded) {
			break
		}
		for i, c := range last {
			folded[i] = toLower(c)
		}
		switch string(folded[:len(last)]) {
		case "apikey", "apikeys", "secretkey", "accesskey", "privatekey", "authtoken", "accesstoken", "apitoken", "psk",
			"storepass", "keypass", "dbpass", "sshpass", "bindpw", "rootpw", "pwd":
			return strong
		case "token", "tokens", "pass", "pw", "auth", "authorization", "credential", "credentials", "passcode":
			if hasSuffixFold(rest, "publickey") {
				return notCredential
			}
			if _, kind := cutLastWord(bytes.TrimRight(rest, "-_.")); isOneOf(kind, nonCredentialQualifiers...) {
				return ambiguous
			}
			return weak
		case "key", "keys":
			_, kind := cutLastWord(bytes.TrimRight(rest, "-_."))
			if isOneOf(kind, "secret") && isSecretReference(bytes.TrimRight(rest, "-_.")) {
				return ambiguous
			}
			if isOneOf(kind, "api", "secret", "access", "private", "account", "encryption", "signing", "master", "auth",
				"license", "licence", "app", "application", "client", "consumer", "shared", "preshared", "subscription", "hmac", "jwt") {
				return strong
			}
			if len(kind) == 0 || isOneOf(kind, "public", "pub", "publishable", "site", "host", "gpg", "pgp", "cache", "idempotency", "partition", "object", "foreign",
				"websocket", "verifier", "recv") {
				return notCredential
			}
			return ambiguous
		case "salt":
			return max(ambiguous, getKeyStrength(rest))
		case "prod", "production", "dev", "development", "test", "staging", "stage", "local", "qa", "live",
			"admin", "root", "readonly", "value", "hash", "base", "b", "v", "data", "plain", "plaintext", "old", "new", "wo":
			key = rest // classify the preceding word; base, b and v remain from base64, b64 and v2
		default:
			return notCredential
		}
	}
	return notCredential
}

// nonCredentialQualifiers are words after which "token" or "pass" is not a credential: a
// tokenizer's special tokens, nginx's directives, and the passes of a compiler or renderer.
var nonCredentialQualifiers = []string{
	"pad", "bos", "eos", "unk", "sep", "cls", "mask", "special", "start", "end", "stop", "max", "min", "num", "image", "design", "color",
	"fastcgi", "uwsgi", "scgi", "grpc", "first", "second", "render", "multi",
}

// isSecretReference reports whether key, which ends with "secret", names a Kubernetes Secret, as existingSecret does.
func isSecretReference(key []byte) bool {
	rest := bytes.TrimRight(key[:len(key)-len("secret")], "-_")
	_, kind := cutLastWord(rest)
	return isOneOf(kind, "pull", "tls", "cert", "certificate", "ca", "credentials", "kubernetes", "from", "external") ||
		bytes.Contains(bytes.ToLower(rest[bytes.LastIndexByte(rest, '.')+1:]), []byte("existing"))
}

func isPassword(key []byte) bool {
	return hasSuffixFold(key, "password") || hasSuffixFold(key, "passwd") || hasSuffixFold(key, "passphrase")
}

// cutLastWord splits the last word from a snake_case, kebab-case, dotted or camelCase name.
func cutLastWord(key []byte) (rest, last []byte) {
	i := len(key)
	for i > 0 && lower[key[i-1]] {
		i--
	}
	if i < len(key) {
		if i > 0 && upper[key[i-1]] {
			i--
		}
		return key[:i], key[i:]
	}
	for i > 0 && upper[key[i-1]] {
		i--
	}
	return key[:i], key[i:]
}

var (
	variableNameChars = newCharset(alnumChars + "_.-")
	upperNameChars    = newCharset(upperChars + digitChars + "_")
	lowerNameChars    = newCharset(lowerChars + "_")
	variableChars     = newCharset(lowerChars + upperChars + "_.:")
	fillerChars       = newCharset("*.x-X)")
)

// maskLiteral masks text[start:end] unless it is a reference to a credential that is stored elsewhere.
func (s *scanner) maskLiteral(start, end int) {
	value := bytes.TrimSpace(s.text[start:end])
	if !isPlaceholder(trimAuthScheme(value)) && !s.isExpansion(start) {
		s.maskRange(start, end)
		return
	}
	// ${DB_PASSWORD:fallback} contains a literal, unlike ${env:NAME} and ${NAME:?message}.
	if !s.hasPrefix(start, "${") || s.getByte(end-1) != '}' {
		return
	}
	colon := s.skipAtMost(start+2, variableNameChars, maxLookaround)
	name := s.text[start+2 : colon]
	if colon < end && s.text[colon] == ':' && s.getByte(colon+1) != '?' && (containsOnly(name, upperNameChars) || getKeyStrength(name) != notCredential) {
		fallback := s.skipOne(colon+1, "-=")
		isSubstring := s.dialect == script && fallback == colon+1
		if fallback < end && !containsOnly(s.text[fallback:end-1], quote) && !isSubstring && !isPlaceholder(s.text[fallback:end-1]) && !s.isExpansion(fallback) &&
			s.canBeSecret(s.text[fallback:end-1], max(weak, getKeyStrength(name))) {
			s.maskRange(fallback, end-1)
		}
	}
}

// isExpansion reports whether the value at i is a shell expansion or command substitution.
func (s *scanner) isExpansion(i int) bool {
	if s.dialect != script {
		return false
	}
	return s.getByte(i) == '$' && s.getByte(i-1) != '\'' || s.getByte(i) == '`' || s.getByte(i) == '(' || s.hasPrefix(i, `\$`) || s.hasPrefix(i, "%~")
}

func isPlaceholder(v []byte) bool {
	if containsOnly(v, fillerChars) || string(v) == Placeholder {
		return true
	}
	for _, opening := range [...]string{"${", "$(", "{{", "{%", "#{", "<%", "%(", "%{", "ENC[", "ENC("} {
		if bytes.HasPrefix(v, []byte(opening)) {
			return true
		}
	}
	if len(v) < 2 {
		return false
	}
	inner, last := v[1:len(v)-1], v[len(v)-1]
	switch v[0] {
	case '$':
		name := bytes.TrimPrefix(v[1:], []byte("$"))
		if len(name) > 1 {
			name = bytes.TrimSuffix(name, []byte(";"))
		}
		return containsOnly(name, upperNameChars) || containsOnly(name, lowerNameChars) || name[0] == '{' || name[0] == '(' ||
			containsOnly(name, variableChars) && getKeyStrength(name) != notCredential
	case '%':
		name, _, isClosed := bytes.Cut(v[1:], []byte("%")) // Symfony's %kernel.secret%_suffix and %env(NAME)%
		return len(v) == 2 || isClosed && containsOnly(name, variableNameChars) && (last == '%' || bytes.Contains(name, []byte("."))) || bytes.HasPrefix(v, []byte("%env("))
	case '<':
		return last == '>'
	case '{':
		return last == '}' && containsOnly(inner, variableNameChars)
	case '@', '!':
		return last == v[0] && containsOnly(inner, variableNameChars) && (last == '@' || containsOnly(inner, upperNameChars))
	}
	return false
}
