package role

import (
	"testing"

	"tessera/internal/lang"
)

func TestIsTestClassifiesByPath(t *testing.T) {
	for file, expected := range map[string]bool{
		"app/src/androidTest/Login.kt": true, "src/commonTest/Fakes.kt": true, "App.UnitTests/Helpers.cs": true, "Tests/Data.swift": true,
		"src/testFixtures/Data.java": true, "web/login.cy.ts": true, "vendor/lib/tests/a.py": true,
		"contest/judge.go": false, "src/latest/api.ts": false, "policy.ts": false, "SpeedTest/Gauge.swift": false,
	} {
		if actual := IsTest(file, lang.Detect(file).Name); actual != expected {
			t.Errorf("IsTest(%q) = %v, expected %v", file, actual, expected)
		}
	}
}
