package registry

// Attributes are the RDN attributes (section 8.6), under their RFC 4514 names.
var Attributes = newTable([]Entry{
	{EmailAddress, "emailAddress", oid("1.2.840.113549.1.9.1")},
	{CommonName, "CN", oid("2.5.4.3")},
	{2, "SN", oid("2.5.4.4")},
	{SerialNumber, "serialNumber", oid("2.5.4.5")},
	{Country, "C", oid("2.5.4.6")},
	{5, "L", oid("2.5.4.7")},
	{6, "ST", oid("2.5.4.8")},
	{7, "STREET", oid("2.5.4.9")},
	{8, "O", oid("2.5.4.10")},
	{9, "OU", oid("2.5.4.11")},
	{10, "title", oid("2.5.4.12")},
	{11, "businessCategory", oid("2.5.4.15")},
	{12, "postalCode", oid("2.5.4.17")},
	{13, "givenName", oid("2.5.4.42")},
	{14, "initials", oid("2.5.4.43")},
	{15, "generationQualifier", oid("2.5.4.44")},
	{DNQualifier, "dnQualifier", oid("2.5.4.46")},
	{17, "pseudonym", oid("2.5.4.65")},
	{18, "organizationIdentifier", oid("2.5.4.97")},
	{19, "jurisdictionLocalityName", oid("1.3.6.1.4.1.311.60.2.1.1")},
	{20, "jurisdictionStateOrProvinceName", oid("1.3.6.1.4.1.311.60.2.1.2")},
	{JurisdictionCountry, "jurisdictionCountryName", oid("1.3.6.1.4.1.311.60.2.1.3")},
	{DomainComponent, "DC", oid("0.9.2342.19200300.100.1.25")},
	{25, "name", oid("2.5.4.41")},
	{TelephoneNumber, "telephoneNumber", oid("2.5.4.20")},
	{27, "dmdName", oid("2.5.4.54")},
	{28, "UID", oid("0.9.2342.19200300.100.1.1")},
	{29, "unstructuredName", oid("1.2.840.113549.1.9.2")},
	{30, "unstructuredAddress", oid("1.2.840.113549.1.9.8")},
})

const (
	EmailAddress        = 0
	CommonName          = 1
	SerialNumber        = 3
	Country             = 4
	DNQualifier         = 16
	JurisdictionCountry = 21
	DomainComponent     = 22
	TelephoneNumber     = 26
)

// RequestAttributes are the certification request attributes (section 8.7).
var RequestAttributes = newTable([]Entry{
	{ExtensionRequest, "extensionRequest", oid("1.2.840.113549.1.9.14")},
	{ChallengePassword, "challengePassword", oid("1.2.840.113549.1.9.7")},
	{PossessionStatement, "privateKeyPossessionStatement", oid("1.3.6.1.4.1.22112.2.1")},
})

const (
	ExtensionRequest    = 0
	ChallengePassword   = 1
	PossessionStatement = 2
)

// Extensions are the extensions (section 8.8).
var Extensions = newTable([]Entry{
	{SubjectKeyIdentifier, "subjectKeyIdentifier", oid("2.5.29.14")},
	{KeyUsage, "keyUsage", oid("2.5.29.15")},
	{SubjectAltName, "subjectAltName", oid("2.5.29.17")},
	{BasicConstraints, "basicConstraints", oid("2.5.29.19")},
	{CRLDistributionPoints, "cRLDistributionPoints", oid("2.5.29.31")},
	{CertificatePolicies, "certificatePolicies", oid("2.5.29.32")},
	{AuthorityKeyIdentifier, "authorityKeyIdentifier", oid("2.5.29.35")},
	{ExtKeyUsage, "extKeyUsage", oid("2.5.29.37")},
	{AuthorityInfoAccess, "authorityInfoAccess", oid("1.3.6.1.5.5.7.1.1")},
	{SubjectDirectoryAttributes, "subjectDirectoryAttributes", oid("2.5.29.9")},
	{IssuerAltName, "issuerAltName", oid("2.5.29.18")},
	{NameConstraints, "nameConstraints", oid("2.5.29.30")},
	{PolicyMappings, "policyMappings", oid("2.5.29.33")},
	{PolicyConstraints, "policyConstraints", oid("2.5.29.36")},
	{FreshestCRL, "freshestCRL", oid("2.5.29.46")},
	{InhibitAnyPolicy, "inhibitAnyPolicy", oid("2.5.29.54")},
	{SubjectInfoAccess, "subjectInfoAccess", oid("1.3.6.1.5.5.7.1.11")},
	{IPAddrBlocks, "ipAddrBlocks", oid("1.3.6.1.5.5.7.1.7")},
	{ASIdentifiers, "autonomousSysIds", oid("1.3.6.1.5.5.7.1.8")},
	{IPAddrBlocksV2, "ipAddrBlocks-v2", oid("1.3.6.1.5.5.7.1.28")},
	{ASIdentifiersV2, "autonomousSysIds-v2", oid("1.3.6.1.5.5.7.1.29")},
	{OCSPNoCheck, "ocsp-nocheck", oid("1.3.6.1.5.5.7.48.1.5")},
	{TLSFeatures, "tlsfeature", oid("1.3.6.1.5.5.7.1.24")},
})

const (
	SubjectKeyIdentifier       = 1
	KeyUsage                   = 2
	SubjectAltName             = 3
	BasicConstraints           = 4
	CRLDistributionPoints      = 5
	CertificatePolicies        = 6
	AuthorityKeyIdentifier     = 7
	ExtKeyUsage                = 8
	AuthorityInfoAccess        = 9
	SubjectDirectoryAttributes = 24
	IssuerAltName              = 25
	NameConstraints            = 26
	PolicyMappings             = 27
	PolicyConstraints          = 28
	FreshestCRL                = 29
	InhibitAnyPolicy           = 30
	SubjectInfoAccess          = 31
	IPAddrBlocks               = 32
	ASIdentifiers              = 33
	IPAddrBlocksV2             = 34
	ASIdentifiersV2            = 35
	OCSPNoCheck                = 36
	TLSFeatures                = 38
)

// Policies are the certificate policies (section 8.9).
var Policies = newTable([]Entry{
	{AnyPolicy, "anyPolicy", oid("2.5.29.32.0")},
	{1, "domain-validated", oid("2.23.140.1.2.1")},
	{2, "organization-validated", oid("2.23.140.1.2.2")},
	{3, "individual-validated", oid("2.23.140.1.2.3")},
	{4, "ev-guidelines", oid("2.23.140.1.1")},
	{7, "ipAddr-asNumber", oid("1.3.6.1.5.5.7.14.2")},
	{8, "ipAddr-asNumber-v2", oid("1.3.6.1.5.5.7.14.3")},
	{24, "rspRole-ci", oid("2.23.146.1.2.1.0")},
	{25, "rspRole-euicc-v2", oid("2.23.146.1.2.1.1")},
	{26, "rspRole-euicc", oid("2.23.146.1.2.1.0.0.0.0.0")},
	{27, "rspRole-eum-v2", oid("2.23.146.1.2.1.2")},
	{28, "rspRole-eum", oid("2.23.146.1.2.1.0.0.0")},
	{29, "rspRole-dp-tls-v2", oid("2.23.146.1.2.1.3")},
	{30, "rspRole-dp-tls", oid("2.23.146.1.2.1.0.0.1.0")},
	{31, "rspRole-dp-auth-v2", oid("2.23.146.1.2.1.4")},
	{32, "rspRole-dp-auth", oid("2.23.146.1.2.1.0.0.1.1")},
	{33, "rspRole-dp-pb-v2", oid("2.23.146.1.2.1.5")},
	{34, "rspRole-dp-pb", oid("2.23.146.1.2.1.0.0.1.2")},
	{35, "rspRole-ds-tls-v2", oid("2.23.146.1.2.1.6")},
	{36, "rspRole-ds-tls", oid("2.23.146.1.2.1.0.0.2.0")},
	{37, "rspRole-ds-auth-v2", oid("2.23.146.1.2.1.7")},
	{38, "rspRole-ds-auth", oid("2.23.146.1.2.1.0.0.2.1")},
})

const (
	AnyPolicy = 0
)

// Qualifiers are the policy qualifiers (section 8.10).
var Qualifiers = newTable([]Entry{
	{CPS, "cps", oid("1.3.6.1.5.5.7.2.1")},
	{UserNotice, "unotice", oid("1.3.6.1.5.5.7.2.2")},
})

const (
	CPS        = 1
	UserNotice = 2
)

// AccessMethods are the information access methods (section 8.11).
var AccessMethods = newTable([]Entry{
	{1, "ocsp", oid("1.3.6.1.5.5.7.48.1")},
	{2, "caIssuers", oid("1.3.6.1.5.5.7.48.2")},
	{3, "timeStamping", oid("1.3.6.1.5.5.7.48.3")},
	{5, "caRepository", oid("1.3.6.1.5.5.7.48.5")},
	{10, "rpkiManifest", oid("1.3.6.1.5.5.7.48.10")},
	{11, "signedObject", oid("1.3.6.1.5.5.7.48.11")},
	{13, "rpkiNotify", oid("1.3.6.1.5.5.7.48.13")},
})

// Purposes are the extended key usages (section 8.12).
var Purposes = newTable([]Entry{
	{AnyPurpose, "anyExtendedKeyUsage", oid("2.5.29.37.0")},
	{1, "serverAuth", oid("1.3.6.1.5.5.7.3.1")},
	{2, "clientAuth", oid("1.3.6.1.5.5.7.3.2")},
	{3, "codeSigning", oid("1.3.6.1.5.5.7.3.3")},
	{4, "emailProtection", oid("1.3.6.1.5.5.7.3.4")},
	{8, "timeStamping", oid("1.3.6.1.5.5.7.3.8")},
	{9, "OCSPSigning", oid("1.3.6.1.5.5.7.3.9")},
	{10, "pkinit-KPClientAuth", oid("1.3.6.1.5.2.3.4")},
	{11, "pkinit-KPKdc", oid("1.3.6.1.5.2.3.5")},
	{12, "secureShellClient", oid("1.3.6.1.5.5.7.3.21")},
	{13, "secureShellServer", oid("1.3.6.1.5.5.7.3.22")},
	{14, "bundleSecurity", oid("1.3.6.1.5.5.7.3.35")},
	{15, "cmcCA", oid("1.3.6.1.5.5.7.3.27")},
	{16, "cmcRA", oid("1.3.6.1.5.5.7.3.28")},
	{17, "cmcArchive", oid("1.3.6.1.5.5.7.3.29")},
	{18, "cmKGA", oid("1.3.6.1.5.5.7.3.32")},
	{20, "wisun-fan-device", oid("1.3.6.1.4.1.45605.1")},
})

const (
	AnyPurpose = 0
)

// OtherNames are the otherName types that have general name values of their
// own (section 8.13).
var OtherNames = newTable([]Entry{
	{MACAddress, "MACAddress", oid("1.3.6.1.5.5.7.8.12")},
	{SMTPUTF8Mailbox, "SmtpUTF8Mailbox", oid("1.3.6.1.5.5.7.8.9")},
	{HardwareModuleName, "hardwareModuleName", oid("1.3.6.1.5.5.7.8.4")},
})

// The general name types. Those from 0 up equal their DER tag numbers.
const (
	MACAddress         = -3
	SMTPUTF8Mailbox    = -2
	HardwareModuleName = -1
	OtherName          = 0
	RFC822Name         = 1
	DNSName            = 2
	DirectoryName      = 4
	URI                = 6
	IPAddress          = 7
	RegisteredID       = 8
)
