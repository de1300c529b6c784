package analyze

import (
	"bytes"
	"slices"
	"testing"
)

func TestWordsWithDiacriticsSplitLikeTheirPlainSpelling(t *testing.T) {
	for word, plain := range map[string]string{
		"Płatność": "platnosc", "ŁÓDŹ": "lodz", "smørrebrød": "smorrebrod", "đăngNhập": "dang_nhap", "Straße": "strasse",
		"STRAßE": "strasse", "GRÖẞE": "grosse", "hentÆble": "hent_aeble", "ÆBLE_TRÆ": "aeble_trae", "kullanıcıAdı": "kullanici_adi",
		"İstanbul": "istanbul", "cœur": "coeur", "Þórður": "thordur", "ħobż": "hobz", "ǿl": "ol", "şəhər": "seher",
		"שָׁלוֹם": "שלום", "كَتَبَ": "كتب",
	} {
		actual, expected := slices.Collect(Split(word).Parts()), slices.Collect(Split(plain).Parts())
		if !slices.EqualFunc(actual, expected, bytes.Equal) {
			t.Errorf("parts of %q = %q, expected %q", word, actual, expected)
		}
	}
}
