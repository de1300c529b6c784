package redact

import (
	"bytes"
	"regexp"
	"slices"
	"sync"
	"unicode/utf8"
)

// maskValue masks text[start:end] if it can be a secret under a key of the given strength.
func (s *scanner) maskValue(start, end int, key strength) {
	if start >= end || key == notCredential {
		return
	}
	if s.canBeSecret(bytes.TrimSpace(s.text[start:end]), key) && (key == certain || !s.isInLookupTable(start, end)) {
		s.maskLiteral(start, end)
	}
	s.maskTemplateExpression(start, key)
}

// canBeSecret reports whether value can be a secret. The weaker the key and the file's format are as evidence, the
// more value must look like one.
func (s *scanner) canBeSecret(value []byte, key strength) bool {
	switch {
	case key == notCredential || isKeywordValue(value):
		return false
	case key == certain:
		return true
	case s.isLabel(value, key) || isVariableReference(value, key) || isLocation(value) || s.isVersion(value, key):
		return false
	case len(trimAuthScheme(value)) < len(value) && s.strictThreshold >= weak:
		return looksLikePassword(trimAuthScheme(value))
	case key == ambiguous || key == weak && s.strictThreshold >= weak:
		return isRandom(value) && !s.isTestVector(value)
	case s.strictThreshold == strong:
		isWord := s.masksPlainWords && len(value) >= minPasswordLength && containsOnly(value, asciiLetters) && getKeyStrength(value) == notCredential
		return isWord || looksLikePassword(value) && !s.isTestVector(value)
	case key == weak:
		return !isMode(value) && (s.dialect != script || !bytes.ContainsAny(trimAuthScheme(value), " \\$"))
	}
	return !s.isManifest || !bytes.Contains(value, []byte(" ")) // the command of a package script
}

var constantListChars = newCharset(upperChars + "_, ")

// isLabel reports whether value is a translation, a constant's name, a special token or a proxy's upstream.
func (s *scanner) isLabel(value []byte, key strength) bool {
	switch {
	case s.translation || isRegionCode(s.keyName):
		isText := bytes.ContainsFunc(value, func(r rune) bool { return r == ' ' || r >= utf8.RuneSelf })
		word := bytes.TrimRight(value, "!?.:")
		return isText && len(trimAuthScheme(value)) == len(value) ||
			len(word) > 1 && containsOnly(word[1:], lower) && (upper[word[0]] || getKeyStrength(word) != notCredential)
	case isPasswordPrompt(value):
		return true
	case s.dialect == program && len(s.keyName) > 1 && upper[s.keyName[0]] && lower[s.keyName[1]]:
		return bytes.EqualFold(value, s.keyName)
	case isOneOf(s.keyName, "proxy_pass", "proxypass"):
		return bytes.Contains(value, []byte("://")) || value[0] == '!' || value[0] == '/'
	case key == weak && hasSuffixFold(s.keyName, "tokens") && (containsOnly(value, constantListChars) || upper[value[0]] && bytes.Contains(value, []byte(`\`))):
		return true // a parser's tokens, or class names
	}
	return key <= weak && (value[0] == '[' && value[len(value)-1] == ']' && containsOnly(value[1:len(value)-1], upperNameChars) ||
		value[0] == '{' && bytes.Contains(value, []byte("${{")))
}

// isPasswordPrompt reports whether value is the English label of a password field, such as "Confirm new password".
func isPasswordPrompt(value []byte) bool {
	verb, rest, _ := bytes.Cut(bytes.TrimRight(value, ".:?"), []byte(" "))
	return isOneOf(verb, "confirm", "repeat", "enter", "re-enter", "retype", "reset", "new", "current", "old") && upper[verb[0]] &&
		isPassword(rest) && containsOnly(rest, phraseChars) && countBytes(rest, digit) == 0
}

// isRegionCode reports whether key is an ISO 3166 code that resembles a key, such as PW, PW-004 or RU-PSK.
func isRegionCode(key []byte) bool {
	return string(key) == "PW" || len(key) > 3 && len(key) <= 6 && key[2] == '-' && containsOnly(key[:2], upper) && containsOnly(key[3:], upperDigit)
}

// isInLookupTable reports whether the JSON string text[start:end] is the value of many consecutive
// members, some with ordinary keys. Such an object maps words to categories, and is not configuration.
func (s *scanner) isInLookupTable(start, end int) bool {
	const minMembers, maxDistance = 8, 1024
	if s.dialect != json || !s.hasPrefix(end, "\",\n") || looksLikePassword(s.text[start:end]) {
		return false
	}
	suffix := s.text[max(start-len(`": "`), 0) : end+len("\",\n")]
	memberCount, hasOrdinaryKey := 0, false
	offset := max(start-maxDistance, 0)
	for line := range bytes.Lines(s.text[offset:min(end+maxDistance, len(s.text))]) {
		if key, ok := bytes.CutSuffix(line, suffix); ok {
			memberCount, hasOrdinaryKey = memberCount+1, hasOrdinaryKey || getKeyStrength(key) == notCredential
		} else if offset > end {
			break
		} else {
			memberCount, hasOrdinaryKey = 0, false
		}
		offset += len(line)
	}
	return memberCount >= minMembers && hasOrdinaryKey
}

// isAlgorithm reports whether value names a cryptographic algorithm or an encoding.
func isAlgorithm(value []byte) bool {
	return isOneOf(value, "ed25519", "x25519", "pbkdf2", "argon2", "argon2i", "argon2id", "sha256", "sha384", "sha512", "sha-256", "sha-512",
		"aes128", "aes256", "base32", "base64", "base64url", "oauth2", "pkcs12", "secp256k1", "scram-sha-256")
}

func isKeywordValue(value []byte) bool {
	return isOneOf(bytes.TrimSuffix(value, []byte(",")), "", "true", "false", "null", "nil", "none", "~", "yes", "no", "y", "n", "on", "off", "0", "1",
		"undefined", "required", "optional", "inherit", "enabled", "disabled", "string", "str", "string!", "boolean", "bool")
}

// isMode reports whether value is a count, a duration or an authentication method.
func isMode(value []byte) bool {
	number := bytes.TrimRight(value, "smhd*")
	return len(number) > 0 && len(number) < 6 && containsOnly(number, digit) ||
		isOneOf(value, "read", "write", "basic", "bearer", "digest", "include", "omit", "same-origin", "oauth", "oauth2", "oidc", "saml",
			"jwt", "ldap", "kerberos", "ntlm", "plain", "login", "anonymous", "auto", "default", "token", "session", "cookie", "header",
			"apikey", "api_key", "api-key", "iam", "aws_iam", "mtls", "md5", "sha1", "sha256", "sha512", "scram-sha-256", "trust",
			"pass", "passed", "ok", "fail", "skip", "number", "integer", "object", "any")
}

// trimAuthScheme removes the scheme from the value of an Authorization header.
func trimAuthScheme(value []byte) []byte {
	if scheme, rest, ok := bytes.Cut(value, []byte(" ")); ok && isOneOf(scheme, "bearer", "basic", "token", "apikey", "bot") {
		return rest
	}
	return value
}

var referenceChars = newCharset(lowerChars + upperChars + "_-.$?")

// isVariableReference reports whether value refers to a secret: a variable such as GITHUB_TOKEN, or an expression
// such as request.headers.token.
func isVariableReference(value []byte, key strength) bool {
	if key <= weak && containsOnly(value, upperNameChars) && countBytes(value, digit) <= 1 && !bytes.Contains(value, []byte("SECRET")) {
		return getKeyStrength(value) != notCredential
	}
	if i := bytes.IndexAny(value, "(["); i > 0 && containsOnly(value[:i], referenceChars) && bytes.IndexByte([]byte(")]"), value[len(value)-1]) >= 0 {
		return key <= weak || isNamespace(value[bytes.LastIndexByte(value[:i], '.')+1:i])
	}
	dot := bytes.LastIndexByte(value, '.')
	if dot <= 0 || !containsOnly(value, referenceChars) || isRandom(value) {
		return false
	}
	return key <= weak && getKeyStrength(value[dot+1:]) != notCredential ||
		slices.ContainsFunc(bytes.Split(value[:dot], []byte(".")), isNamespace)
}

// isNamespace reports whether name is an object in which programs and templates look up values.
func isNamespace(name []byte) bool {
	return isOneOf(name, "$", "env", "environ", "getenv", "var", "vars", "local", "module", "data", "secrets", "secretref", "inputs", "outputs",
		"params", "parameters", "args", "context", "ctx", "request", "req", "response", "headers", "config", "settings", "self", "this", "values", "props")
}

var (
	pathChars        = newCharset(alnumChars + "-_./\\:~@*${}")
	pathSegmentChars = newCharset(alnumChars + "-_")
)

// isLocation reports whether value is a path, a URL or a vault reference without a random segment.
func isLocation(value []byte) bool {
	scheme, _, hasScheme := bytes.Cut(value, []byte(":"))
	switch {
	case !containsOnly(value, pathChars):
		return false
	case hasScheme && isOneOf(scheme, "arn"):
		return true
	case hasScheme && isOneOf(scheme, "file", "classpath", "vault", "op", "secretref"), hasScheme && isOneOf(scheme, "http", "https") && !bytes.Contains(value, []byte("@")):
	case bytes.HasPrefix(value, []byte("./")), bytes.HasPrefix(value, []byte("../")), bytes.HasPrefix(value, []byte("~/")):
	case bytes.HasPrefix(value, []byte("/")) && bytes.Count(value, []byte("/")) > 1 && countBytes(value, upper)+countBytes(value, digit) < len(value)/4:
	case !isOneOf(value[bytes.LastIndexByte(value, '.')+1:], "pem", "key", "json", "js", "mjs", "ts", "tsx", "py", "yml", "yaml", "txt", "p12", "jks", "html", "md"),
		!bytes.Contains(value, []byte(".")):
		return false
	}
	return !slices.ContainsFunc(bytes.FieldsFunc(value, func(r rune) bool { return !pathSegmentChars[byte(r)] }), isRandom)
}

var versionPattern = sync.OnceValue(func() *regexp.Regexp {
	const (
		number        = `v?\d{1,4}(\.(\d{1,8}|[x*])){0,3}`
		tag           = `([-.]?(?i:alpha|beta|rc|pre|preview|next|canary|dev|nightly|snapshot|experimental|insiders|final|release|post|a|b|m|\d)[-.\da-f]*)?`
		singleVersion = `([~^<>=!]{0,2} ?` + number + tag + `(\+[\w.]+)?(@\w+)?|[*^~])`
		rangePattern  = singleVersion + `(( *(,|\|\|?| -)? *)` + singleVersion + `)*`
		source        = `(workspace|catalog|npm|jsr|link|portal|patch|github|gitlab):([@a-z][-a-z./]*[@#]?)?`
	)
	return regexp.MustCompile(`^(` + rangePattern + `|` + source + `(` + rangePattern + `|[a-z]+|\.\.?/[-\w./]+)?)$`)
})

// isVersion reports whether value is a package version or range. Outside a manifest, a few digits or a word are more
// likely a weak password.
func (s *scanner) isVersion(value []byte, key strength) bool {
	const maxLength = 80
	if s.isManifest && (isOneOf(value, "latest", "next", "beta", "alpha", "canary", "rc", "any") || bytes.HasPrefix(value, []byte("dev-")) ||
		bytes.HasPrefix(value, []byte("git+")) || digit[value[0]] && bytes.Count(value, []byte(".")) >= 2 ||
		bytes.Contains(value, []byte("/")) && !isRandom(value)) {
		return true
	}
	if version, _, ok := bytes.Cut(value, []byte("=")); ok && key <= weak && bytes.Count(version, []byte(".")) >= 2 { // conda's version=build
		value = version
	}
	if bytes.Count(value, []byte(":")) == 2 && key <= weak { // Maven's group:artifact:version
		value = value[bytes.LastIndexByte(value, ':')+1:]
	}
	if len(value) == 0 || len(value) > maxLength || !s.isManifest && !bytes.ContainsAny(value, ".^~:") || len(value) > 3 && containsOnly(value, alnum) {
		return false
	}
	isBare := digit[value[0]] && bytes.Count(value, []byte(".")) < 2
	return (s.isManifest || key != strong || !isBare) && versionPattern().Match(value)
}

// isTestVector reports whether value is a long hexadecimal number in a test file.
func (s *scanner) isTestVector(value []byte) bool {
	return s.isTest && len(value) >= 16 && containsOnly(value, hex)
}

var (
	randomStringChars = newCharset(alnumChars + "+/=-_.~%:")
	passwordSymbols   = newCharset(digitChars + "!@#$&^")
	nonPasswordChars  = newCharset(" \t\r\n\\<>{}[]()|")
	asciiLetters      = newCharset(lowerChars + upperChars)
)

// isRandom reports whether value looks generated: it is long, and often alternates between digits, lower case and
// upper case.
func isRandom(value []byte) bool {
	const minLength = 16
	if len(value) < minLength || !containsOnly(value, randomStringChars) {
		return false
	}
	transitionCount := 0
	for i := 1; i < len(value); i++ {
		switch a, b := value[i-1], value[i]; {
		case alnum[a] && alnum[b] && digit[a] != digit[b]:
			transitionCount += 2
		case lower[a] && upper[b]:
			transitionCount++
		}
	}
	return transitionCount*4 >= len(value) && transitionCount > 5
}

const minPasswordLength = 6

// looksLikePassword distinguishes a password from the labels, field names and patterns that code assigns to the same
// keys.
func looksLikePassword(value []byte) bool {
	if len(value) < minPasswordLength || countBytes(value, nonPasswordChars) > 0 || countBytes(value, asciiLetters) < 2 || isAlgorithm(value) {
		return false
	}
	isField := getKeyStrength(value) != notCredential && countBytes(value, digit) <= 1 // a field name such as password2
	return isRandom(value) || countBytes(value[1:], passwordSymbols) > 0 && !isField
}
