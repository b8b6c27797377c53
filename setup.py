"""An ament_python package that pip also installs."""

from glob import glob

from setuptools import find_packages, setup

NAME = "eki_guidewire"
NODES = [
    *("camera", "segmentation", "estimator", "guard", "drive"),
    *("sim_rig", "recorder", "replay", "console"),
]

setup(
    name=NAME,
    version="0.1.0",
    description="Guide wire mechanics and wall force from images, by ensemble Kalman inversion",
    license="Apache-2.0",
    python_requires=">=3.11",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={
        NAME: ["py.typed"],
        f"{NAME}.io": ["templates/*"],
        f"{NAME}.console": ["static/*"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        # The simulated board compiles the core on first use; the rest is there for flashing.
        (f"share/{NAME}/firmware", ["firmware/Makefile"]),
        *(
            (f"share/{NAME}/firmware/{part}", glob(f"firmware/{part}/*.[ch]"))
            for part in ("core", "avr", "host")
        ),
    ],
    zip_safe=False,
    install_requires=[
        "aiohttp>=3.9",
        "av>=14.1,<20",
        "backports.zstd; python_version < '3.14'",
        "contourpy",
        "jinja2>=3.1",
        "llvmlite",
        "lz4",
        "matplotlib>=3.6",
        "mcap>=1.1",
        "numba>=0.59",
        "numpy>=1.26,<2.3",
        "opencv-python-headless>=4.6,<5",
        "pi-heif>=0.16",
        "pillow>=10",
        "pydantic>=2.5,<3",
        "pydicom>=3",
        "pyelastica>=1.0,<1.1",
        "pyserial>=3.5",
        "pyyaml>=6",
        "rich>=13",
        "rosbags>=0.11,<0.12",
        "scipy>=1.11",
    ],
    extras_require={
        "ros": [
            "cv-bridge==1.13.0.post0",
            "ros-jazzy-diagnostic-msgs==5.3.6",
            "ros-jazzy-geometry-msgs==5.3.6",
            "ros-jazzy-nav-msgs==5.3.6",
            "ros-jazzy-rclpy==7.1.6",
            "ros-jazzy-rmw-fastrtps-cpp==8.4.3",
            "ros-jazzy-rosgraph-msgs==2.0.3",
            "ros-jazzy-sensor-msgs==5.3.6",
            "ros-jazzy-std-srvs==5.3.6",
            "ros-jazzy-trajectory-msgs==5.3.6",
            "ros-jazzy-visualization-msgs==5.3.6",
        ],
        "dask": ["dask[distributed]"],
        "test": ["hypothesis", "playwright", "pytest>=7.4,<9", "pytest-xdist"],
        "dev": [
            "colcon-bash",
            "colcon-core",
            "colcon-ros",
            "import-linter",
            "iterative_ensemble_smoother",
            "mypy>=2.5,<2.6",
            "ruff>=0.17,<0.18",
            "setuptools<80",  # colcon-core refuses newer ones
            "types-pyserial",
            "types-PyYAML",
        ],
    },
    entry_points={
        "console_scripts": [
            f"eki-guidewire = {NAME}.cli.main:main",
            *(f"{node} = {NAME}.nodes.{node}:main" for node in NODES),
        ]
    },
)
