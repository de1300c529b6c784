package redact

import (
	"bytes"
	"encoding/base64"
)

var (
	userChars           = newInverseCharset(" \t\r\n\"'`<>\\/:[]")
	passwordChars       = newInverseCharset(" \t\r\n\"`<>\\")
	passwordSuffixChars = newInverseCharset(" \t\r\n\"'`<>\\,:=@")
	authorityChars      = newInverseCharset(" \t\r\n\"'`<>\\/?#,")
	credentialChars     = newCharset(alnumChars + "+/=-_.~")
)

// webhookPrefixes start the URLs whose path is a credential.
var webhookPrefixes = [...]string{"hooks.slack.com/services/", "discord.com/api/webhooks/", "discordapp.com/api/webhooks/", "hooks.slack.com/workflows/", "hooks.slack.com/triggers/"}

var webhookPathChars = newCharset(alnumChars + "-_/")

// maskURL masks the password in scheme://user:password@host, or a token used as the user name. user is the offset
// after "://".
func (s *scanner) maskURL(user int) {
	for _, hook := range webhookPrefixes {
		if start := user + len(hook); s.hasPrefix(user, hook) && s.skipAtMost(start, webhookPathChars, 40) == start+40 {
			s.maskRange(start, s.skipRun(start, webhookPathChars))
		}
	}
	end := s.skipAtMost(user, base64URL, maxLookaround)
	if (s.getByte(end) == '@' || s.hasPrefix(end, ":@") || s.hasPrefix(end, ":x-oauth-basic@")) && isRandom(s.text[user:end]) {
		s.maskRange(user, end)
	}
	colon := s.skipAtMost(user, userChars, maxLookaround)
	if s.hasPrefix(user, Placeholder) {
		colon = user + len(Placeholder)
	}
	if s.getByte(colon) == ':' {
		s.maskURLPassword(colon + 1)
	}
}

// maskMySQLAddress masks the password in user:password@tcp(host), the DSN format of Go's MySQL driver.
func (s *scanner) maskMySQLAddress(index int) {
	start := s.skipBack(index, passwordChars)
	if colon := s.findWithin(start, ":", index-start); colon > start && !s.hasPrefix(colon, "://") && s.getByte(index-1) != '}' {
		s.maskLiteral(colon+1, index)
	}
}

// maskURLPassword masks the password at start, which may contain unescaped slashes and at signs.
func (s *scanner) maskURLPassword(start int) {
	const maxLength = 2048 // some cloud providers use a signed token as the password
	if port := s.skipAtMost(start, digit, 5); port > start && !authorityChars[s.getByte(port)] {
		return
	}
	end := start
	for ; s.getByte(end) != '@'; end++ {
		if end == len(s.text) || !passwordChars[s.text[end]] || end-start > maxLength || s.hasPrefix(end, "://") {
			return
		}
	}
	hostEnd := s.skipAtMost(end, authorityChars, maxLookaround)
	if !bytes.ContainsAny(s.text[end:hostEnd], ".:") { // this may be part of the password rather than a host
		if next := s.skipAtMost(hostEnd, passwordSuffixChars, maxLookaround); s.getByte(next) == '@' && s.getByte(next-1) != '/' {
			hostEnd = next + 1
		}
	}
	end += bytes.LastIndexByte(s.text[end:hostEnd], '@')
	// In host:${PORT}/@scope, the text before the at sign is not a password.
	if s.getByte(end-1) != '/' || containsOnly(s.text[start:end], base64Std) {
		s.maskLiteral(start, end)
	}
}

// maskAuthorization masks the credential after text[start:end], which is "Bearer " or "Basic ", and returns the
// credential's end.
func (s *scanner) maskAuthorization(start, end int) int {
	valueEnd := s.skipRun(end, credentialChars)
	value := bytes.TrimRight(s.text[end:valueEnd], ".")
	isSecret := isRandom(value)
	if s.hasPrefixFold(start, "basic") {
		login, err := base64.StdEncoding.DecodeString(string(value))
		isSecret = err == nil && bytes.IndexByte(login, ':') > 0 && !bytes.ContainsFunc(login, func(r rune) bool { return r < ' ' || r > '~' })
	}
	if isSecret && s.isWordStart(start) {
		s.maskRange(end, end+len(value))
	}
	return valueEnd
}
