//go:build soak

package ops_test

import "testing"

func TestSoakImportOfAThousandTenants(t *testing.T) { importMany(t, 1000) }
