package upgrade

import (
	"context"
	"encoding/json/jsontext"
	"strings"

	"tessera/internal/redact"
	"tessera/internal/store/catalog"
)

// RemaskArguments applies the current masking rules to stored call arguments, if [catalog.RemaskSetting] is set.
// Audit rows are not sealed until it has run.
func RemaskArguments(ctx context.Context, db catalog.Catalog) error {
	settings, err := db.GetSettings(ctx)
	if err != nil || settings[catalog.RemaskSetting] == "" {
		return err
	}
	if err := db.RewriteArguments(ctx, maskJSONStrings); err != nil {
		return err
	}
	return db.SetSettings(ctx, map[string]string{catalog.RemaskSetting: ""})
}

// maskJSONStrings masks the decoded value of each string in document, and preserves all other bytes.
func maskJSONStrings(document string) string {
	var masked []byte
	copiedEnd := 0
	decoder := jsontext.NewDecoder(strings.NewReader(document), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	for {
		previousEnd := int(decoder.InputOffset())
		token, err := decoder.ReadToken()
		if err != nil {
			return string(masked) + document[copiedEnd:]
		}
		if token.Kind() != '"' {
			continue
		}
		if value := redact.MaskString(token.String()); value != token.String() {
			start := previousEnd + strings.IndexByte(document[previousEnd:], '"')
			masked, _ = jsontext.AppendQuote(append(masked, document[copiedEnd:start]...), value) // invalid UTF-8 is replaced
			copiedEnd = int(decoder.InputOffset())
		}
	}
}
