import pytest

from fewfield.formats import read

NEAR_CSV = """\
freq_ghz,x_mm,y_mm,z_mm,pol_x,pol_y,pol_z,value_re,value_im
1.1,9,0,120,1,0,0,0.5,-1.5
1.1,-9,2.5,120,0,1,0,2.5e-3,4.25
2.2,9,0,120,1,0,0,-3.5,0.125
2.2,-9,2.5,120,0,1,0,7,8.5
"""

FFS = """\
// CST Farfield Source File

// Version:
3.0

// Data Type
Farfield

// #Frequencies
2

// Position
0.0 0.0 0.0
// zAxis
0.0 0.0 1.0
// xAxis
1.0 0.0 0.0

// Radiated/Accepted/Stimulated Power , Frequency
0.25
-1
0.5
1.0e+009

0.35
-1
0.5
2.0e+009
""" + "".join(
    "\n// >> Total #phi samples, total #theta samples\n3 2\n\n// >> Phi, Theta, ...\n"
    + "".join(
        f"{phi:8.3f} {theta:8.3f} {theta:.4e} {phi:.4e} {block:.4e} {-2.5e-3:.4e}\n"
        for phi in (0, 180, 360)
        for theta in (0, 180)
    )
    for block in (1, 2)
)

NSI = """\
Near-field amplitude, Response to probe-1: Linear, Tau = 0 deg
Test horn, good from 8 GHz

NSI2000 V4.0, Filename:horn.nsi
Selected beam(s) 1 of 1
Beam  Frequency   Z axis
----  ---------   ------
1     9.4000 GHz  0.010 m

Near-field display setup:
  Span = 1.0 in, #pts = 2
  Span = 2.0 in, #pts = 3
  Probe-to-AUT spacing: 5.0 in
  Probe model: OEWG WR90: 8.2-12.4 GHz
  Probe-1: Lin-90(Ey), Probe-2:Lin-0(Ex)

X (inches) Y (inches) Amp Phase Pol-1 Data starts on next line:
0.0 1.0 0.0 0.0000
1.0 1.0 20.0 90.0000
0.0 2.0 -20.0 180.0000
1.0 2.0 40.0 -90.0000
0.0 3.0 0.0 60.0000
1.0 3.0 0.0 -60.0000
"""

CST = """\
Theta [deg.]  Phi   [deg.]  Abs(V   )[V   ]  Abs(Theta)[V   ]  Phase(Theta)[deg.]  \
Abs(Phi  )[V   ]  Phase(Phi  )[deg.]  Ax.Ratio[    ]
------------------------------------------------------------
 30.000  0.000  5.000e+00  3.000e+00  90.000  4.000e+00  180.000  1.000e+02
 60.000  0.000  2.000e+00  2.000e+00  0.000  2.500e-03  270.000  1.000e+02
 30.000  90.000  1.000e+00  0.000e+00  0.000  1.000e+00  0.000  1.000e+02
 60.000  90.000  7.000e+00  7.000e+00  180.000  0.000e+00  0.000  1.000e+02
"""

FFE = "##File Type: Far field\n##File Format: 4\n** written for test #1\n" + "".join(
    f"\n#Request Name: Front\n#Frequency: {block}.0e+009\n#No. of Theta Samples: 2\n"
    "#No. of Phi Samples: 2\n#Result Type: Gain\n#No. of Header Lines: 1\n"
    '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Gain(Phi)""Gain(Total)"\n'
    + "".join(
        f" {theta:.2e} {phi:.2e} {theta:.2e} {phi:.2e} {block:.2e} -2.50e-03 0.0 1.0000e+01\n"
        for phi in (0, 80)
        for theta in (30, 60)
    )
    for block in (1, 2)
)

EFE = "##File Type: Electric near field\n" + "".join(
    f"\n#Frequency: {block}.0e+009\n#Coordinate System: Cartesian\n"
    "#No. of X Samples: 1\n#No. of Y Samples: 2\n#No. of Z Samples: 1\n"
    '# "X" "Y" "Z" "Re(Ex)" "Im(Ex)" "Re(Ey)" "Im(Ey)" "Re(Ez)" "Im(Ez)"\n'
    + "".join(f" 2.0 {y}.0 90.0 1.0 {block}.0 {y}.0 0.0 0.0 -2.5000e-03\n" for y in (0, 90))
    for block in (1, 2)
)

NEC_TABLE = """\
   - - - RADIATION PATTERNS - - -

 THETA PHI  VERT. HOR. TOTAL  AXIAL TILT SENSE  MAGNITUDE PHASE  MAGNITUDE PHASE
 DEGREES DEGREES  DB DB DB  RATIO DEG.  VOLTS/M DEGREES  VOLTS/M DEGREES
  -30.00  0.00  1.00  1.00  4.00  0.50  0.00  RIGHT  2.0000e+00  0.00  1.0000e+00  -90.00
    0.00  0.00  -999.99  -999.99  -999.99  0.00  0.00   0.0000e+00  0.00  0.0000e+00  -0.00
   30.00  0.00  1.00  -999.99  1.00  0.00  0.00  LINEAR  2.5000e-03  90.00  0.0000e+00  0.00

"""

NEC = (
    "  NUMERICAL ELECTROMAGNETICS CODE\n  RADIATION PATTERNS OF A TEST\n  FREQUENCY = 7 MHZ\n"
    + "".join(
        f" FREQUENCY= {block}.0e+03 MHZ\n INPUT POWER = {block}.0 WATTS\n"
        f" RADIATED POWER= 0.5 WATTS\n{NEC_TABLE}"
        for block in (1, 2)
    )
    + " RUN TIME = 0.1\n"
)

NSI_FAR = """\
Far-field amplitude, Eprincipal: Linear, Tau = 0.0 deg
NSI2000 V4.0, Filename:horn.nsi
  Span = 60 deg, #pts = 3
  Span = 90 deg, #pts = 2
  Coordinate system: Th-Phi; Polarization: L2 Eth-Eph
Selected beam(s) 1 of 1
1     9.4000 GHz

Theta(deg) Phi(deg) Amp Phase P-pol Data starts on next line:
-30.0 0.0 -1.2494 180.0000
0.0 0.0 0.0 180.0000
30.0 0.0 -1.2494 0.0000
-30.0 90.0 -200.0 0.0000
0.0 90.0 -200.0 0.0000
30.0 90.0 -200.0 0.0000

Theta(deg) Phi(deg) Amp Phase X-pol Data starts on next line:
-30.0 0.0 -200.0 0.0000
0.0 0.0 -200.0 0.0000
30.0 0.0 -200.0 0.0000
-30.0 90.0 0.0 0.0000
0.0 90.0 0.0 0.0000
30.0 90.0 0.0 180.0000
"""

TABLE = """\
-10 0.0 90.0 20.0 180.0
10 -20.0 0.0 2.5e-03 -90.0
"""

NFD = (
    "#Index, X, Y, Z, Ex(real, imag), Ey(real, imag), Ez(real, imag), Hx(real, imag), "
    "Hy(real, imag), Hz(real, imag)\nFrequencies 2\n"
) + "".join(
    f"Frequency {block}.5e+09\n"
    + "".join(
        f"{n},0.5,{n}.0,-2.5e-03,1.0,{block}.0,0.5,0.0,0.0,-1.5" + 6 * ",0.0" + "\n" for n in (1, 2)
    )
    for block in (1, 2)
)

CST_NEAR = """\
  x [mm]  y [mm]  z [mm]  ExRe [V/m]  EyRe [V/m]  EzRe [V/m]  ExIm [V/m]  EyIm [V/m]  EzIm [V/m]
------------------------------------------------------------------------------------------------
  -5.5  0  10  1.5  2.5e-03  0  -1  0.25  0
   5.5  0  10  2.5  1.0e+01  0  -2  0.75  1
"""

FEKO_OUT = " Altair Feko - Solver\n" + "".join(
    f"""
 Frequency in Hz:  FREQ = {block}.0e+09

   VALUES OF THE SCATTERED ELECTRIC FIELD STRENGTH IN THE FAR FIELD in V

   LOCATION   ETHETA   EPHI   gain in dB   POLARISATION
 THETA  PHI  magn.  phase  magn.  phase  vert.  horiz.  total  axial r. angle  direction
 30.00  0.00  2.5e-03  -90.00  {block}.0e+00  0.00  -3.0  -3.0  0.0  0.0  180.00  LINEAR
 60.00  0.00  2.0e+00  10.00  0.0e+00  0.00  1.5  -999.99  1.5  0.0  180.00  RIGHT
"""
    for block in (1, 2)
)

TRX = """\
TRXV5
3
4
0
1
double ArchRadius=0.45
Frequency
5 2 1.0e+09 2.0e+09 LIN
Azimuth
7 1 0 0 LIN
Elevation
7 2 -0.5 0.5 LIN
Polar H Real Part
13
Polar H Imaginary Part
14
Polar V Real Part
13
Polar V Imaginary Part
14
1.5 -2.5e-03 0.5 1.0
2.5 1.0 -0.5 1.0
3.5 2.0 0.25 1.0
4.5 3.0 0.75 1.0
"""

SPH = """\
Two waves
SWE
 4 4 1 1
 Frequency = 1.5E+009 Hz
 0.0 0.0 0.0 0.0 0.0
 0.0 0.0 0.0 0.0 0.0
SWEP_DUMMY_FILE_NAME
SWEP_DUMMY_FILE_NAME
 0 1.2500E-01
 0.0000E+00 0.0000E+00 5.0000E-01 0.0000E+00
 1 1.2500E+00
 1.5000E+00 0.0000E+00 0.0000E+00 0.0000E+00
 0.0000E+00 5.0000E-01 0.0000E+00 0.0000E+00
"""

SAMPLES = {
    "sph": SPH,
    "nfd": NFD,
    "cst_near": CST_NEAR,
    "feko_out": FEKO_OUT,
    "trx": TRX,
    "csv": NEAR_CSV,
    "ffs": FFS,
    "nsi": NSI,
    "nsi far": NSI_FAR,
    "cst": CST,
    "ffe": FFE,
    "efe": EFE,
    "nec": NEC,
    "table": TABLE,
}
HINTS = {
    "cst": {"freq_hz": 1e9},
    "cst_near": {"freq_hz": 1e9},
    "table": {"columns": "theta_deg e_phi_db e_phi_deg", "phi_deg": 0, "freq_hz": [1e9, 2e9]},
}


@pytest.fixture(params=SAMPLES)
def sample(request):
    """The text of each format in turn, and the hints that it needs."""
    return SAMPLES[request.param], HINTS.get(request.param, {})


@pytest.fixture
def samples():
    """A small file of each format, written for these tests."""
    return SAMPLES


@pytest.fixture
def load(tmp_path):
    """Read text or bytes as a file whose name says nothing of its format."""

    def load(content, **hints):
        path = tmp_path / "sample.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **hints)

    return load


@pytest.fixture
def assert_same():
    def assert_same(field, other):
        assert type(field) is type(other)
        for name, value in vars(field).items():
            if not name.startswith("_"):
                theirs = getattr(other, name)
                assert theirs is None if value is None else value.tolist() == theirs.tolist(), name

    return assert_same
